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
    empty = size == 0
    size[empty] = np.nan
    crossings = totals[summary.PAIR_SUM] + inside - size
    joint = np.where(empty, np.nan, totals[summary.JOINT])
    return {"contagion": size - crossings, "stability": crossings / joint, "joint": joint}


def summarised(totals: NDArray, batch: Batch, bounds: bool) -> Summary:
    """Everything that follows from a kernel's summary."""
    indices, size = site_indices(totals, batch.inside), totals[summary.SIZE] + batch.inside
    joint = indices.pop("joint")
    crossings = totals[summary.PAIR_SUM] + batch.inside - size
    area = np.where(size > 0, totals[summary.AREA], np.nan)
    area[batch.inside] += batch.areas[batch.runs.itself[batch.inside]]
    variables = indices | {
        "contagion_area": area,
        "stability_given_crossing": crossings / np.where(joint > 1, joint - 1, np.nan),
        "extremal_coefficient": joint,
        "n_sites": size,
    }
    if bounds:  # Proposition 3.2 of the paper
        spared = size - indices["contagion"]
        variables["lower"] = spared / (size + 1)
        variables["upper"] = spared / np.maximum(totals[summary.PAIR_MAX], 1)
    return Summary(
        variables,
        {Flag.no_crossing: joint <= 1, Flag.neighbourhood_cut_short: totals[summary.LOST] > 0},
    )
