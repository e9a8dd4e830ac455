"""Whether clusters repeat from one half of the years to the other, and whether some are wasted."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._messages import warn

_LOW_INDEX = 0.4
_TINY = 0.05  # of the mean size of a cluster
_FEWEST_SITES_EACH = 5  # with fewer for each cluster, a cluster of one site is to be expected


def adjusted_rand_index(first: NDArray, second: NDArray) -> float:
    """1 if two labellings group the sites alike, and about 0 if they agree only by chance.

    A site with NaN in either is left out.
    """
    labels = np.stack([first, second], axis=1)
    labels = labels[np.isfinite(labels).all(axis=1)]
    if len(labels) < 2:
        return np.nan
    in_first = _pairs_together(labels[:, 0])
    in_second = _pairs_together(labels[:, 1])
    in_both = _pairs_together(labels)
    if in_first == in_second == in_both:  # the formula gives 0 / 0 for a single cluster
        return 1.0
    all_pairs = len(labels) * (len(labels) - 1) // 2
    by_chance = in_first * in_second / all_pairs
    return (in_both - by_chance) / ((in_first + in_second) / 2 - by_chance)


def _pairs_together(labels: NDArray) -> int:
    _, sizes = np.unique(labels, axis=0, return_counts=True)
    return int(np.sum(sizes * (sizes - 1) // 2))


def mean_agreement(firsts: Sequence[NDArray], seconds: Sequence[NDArray]) -> float:
    """The mean index over the splits that have one, and NaN if none has."""
    indices = np.array([adjusted_rand_index(*pair) for pair in zip(firsts, seconds, strict=True)])
    known = indices[np.isfinite(indices)]
    return float(known.mean()) if known.size else np.nan


def warn_of(labels: NDArray, index: float, ward_would_serve: bool, counted: bool) -> None:
    """``labels`` run from 1, with one for each usable site."""
    sizes = np.bincount(labels)[1:]
    largest_tiny = max(int(_TINY * sizes.mean()), 1)
    tiny = sizes[sizes <= largest_tiny]
    if ward_would_serve and tiny.size and sizes.mean() >= _FEWEST_SITES_EACH:
        holding = "a single site" if tiny.max() == 1 else f"at most {tiny.max()} sites"
        warn(
            f"Average linkage spent {tiny.size} of {sizes.size} clusters on {holding} each, while "
            f"the largest holds {sizes.max():,}. For more even clusters, use linkage='ward'."
        )
    if index < _LOW_INDEX:
        if counted:
            more_events = "use a longer record, or count more of its steps as extreme"
        else:
            more_events = "use a longer record, or count daily data with quantile=0.95"
        warn(
            "These clusters hardly repeat: between two halves of the years, their adjusted Rand "
            f"index is {index:z.2f}, where 1 is the same clusters and 0 is chance. Do not rely on "
            f"their borders. If the field has regions, more events will show them: {more_events}."
        )
