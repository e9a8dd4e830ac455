"""The indices of a site as arithmetic on extremal coefficients, estimated or exact."""

import numpy as np
from numpy.typing import NDArray

from .._kernels import summary
from .flags import Flag
from .source import Batch, Summary


def site_indices(totals: NDArray, inside: NDArray) -> dict[str, NDArray]:
    """The indices of each target, from a kernel's summary of its region without itself.

    ``inside`` is true where the region holds the target, whose coefficient with itself is 1.
    """
    size = totals[summary.SIZE] + inside
    crossings = totals[summary.PAIR_SUM] - totals[summary.SIZE]
    joint, empty = totals[summary.JOINT], size == 0
    joint[empty] = crossings[empty] = np.nan
    return {
        "contagion": size - crossings,
        "stability": crossings / joint,
        "size": size,
        "joint": joint,
        "crossings": crossings,
    }


def summarised(totals: NDArray, batch: Batch, bounds: bool) -> Summary:
    """Everything that follows from a kernel's summary."""
    indices = site_indices(totals, batch.inside)
    size, joint, crossings = (indices.pop(name) for name in ("size", "joint", "crossings"))
    area = np.where(size > 0, totals[summary.AREA], np.nan)
    inside, whole_area = np.flatnonzero(batch.inside), totals[summary.WHOLE_AREA]
    own_area = batch.areas[batch.runs.itself[inside]]
    area[inside] += own_area
    whole_area[inside] += own_area
    variables = indices | {
        "contagion_area": area,
        "whole_area": whole_area,
        "stability_given_crossing": crossings / np.where(joint > 1, joint - 1, np.nan),
        "extremal_coefficient": joint,
        "n_sites": size,
        "n_joint": totals[summary.SIZE] + 1,
    }
    if bounds:  # Proposition 3.2 of the paper
        variables["lower"] = crossings / (size + 1)
        variables["upper"] = crossings / np.maximum(totals[summary.PAIR_MAX], 1)
    return Summary(
        variables,
        {Flag.no_crossing: joint <= 1, Flag.neighbourhood_cut_short: totals[summary.LOST] > 0},
    )
