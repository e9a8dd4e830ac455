"""Every index as arithmetic on extremal coefficients, whatever their source."""

import numpy as np
from numpy.typing import NDArray

from ._kernels import summary

_ROUNDING = 1e-9  # sums of coefficients that should cancel leave less than this


def site_indices(totals: NDArray, inside: NDArray) -> dict[str, NDArray]:
    """The indices of each target, from a kernel's summary of its region without itself.

    ``inside`` is true where the region holds the target, whose coefficient with itself is 1.
    """
    size = totals[summary.SIZE] + inside
    size[size == 0] = np.nan
    crossings = totals[summary.PAIR_SUM] + inside - size
    joint = totals[summary.JOINT] + 0 * size
    contagion = size - crossings
    return {
        "contagion": contagion,
        "contagion_fraction": contagion / size,
        "stability": crossings / joint,
        "stability_given_crossing": crossings / np.where(joint > 1, joint - 1, np.nan),
        "extremal_coefficient": joint,
    }


def stability_bounds(totals: NDArray, inside: NDArray, contagion: NDArray) -> dict[str, NDArray]:
    """Proposition 3.2 of the paper."""
    size = totals[summary.SIZE] + inside
    crossings = size - contagion
    return {
        "lower": crossings / (size + 1),
        "upper": crossings / np.maximum(totals[summary.PAIR_MAX], 1),
    }


def region_contagion(given: float, extended: NDArray) -> float:
    """CI(A, B), from the coefficient of B and those of B with each site of A."""
    return float(np.sum((1 + given - extended) / given)) if len(extended) else np.nan


def joint_tail_dependence(subsets: NDArray, given: int) -> float:
    """λ(A, B), from the coefficients of all subsets; the first ``given`` sites are B's."""
    signs = -np.ones(1)
    while len(signs) < len(subsets):
        signs = np.r_[signs, -signs]
    terms = signs * subsets
    all_of_given = terms[1 : 2**given].sum()
    return float(terms[1:].sum() / all_of_given) if all_of_given > _ROUNDING else np.nan
