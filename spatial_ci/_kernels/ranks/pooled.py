"""A set's coefficient from every replicate in which at least two of its sites are valid."""

import math

import numpy as np
from numpy.typing import NDArray

from ..compile import inner

# The rows of a *pool*, which sums up the valid scores of some sites in each replicate.
_HIGHEST = 0
_SECOND_HIGHEST = 1
_SUM = 2
_COUNT = 3
ROWS = 4


@inner
def add_site(pool: NDArray, scores: NDArray) -> None:
    """Add the scores of a site, in which 0 is a gap."""
    for t in range(np.uint64(len(scores))):
        score = scores[t]
        highest = pool[_HIGHEST, t]
        second = pool[_SECOND_HIGHEST, t]
        # Plain comparisons, which need not allow for NaN, are quicker than min and max.
        lower = highest if highest < score else score
        pool[_HIGHEST, t] = score if highest < score else highest
        pool[_SECOND_HIGHEST, t] = lower if second < lower else second
        pool[_SUM, t] += score
        pool[_COUNT, t] += score > 0


@inner
def madogram(pool: NDArray, size: int) -> tuple[float, int]:
    """The madogram that all ``size`` sites would have, and the replicates that it rests on.

    Replicates with gaps give the coefficient of a smaller set. Leaving out one more site at
    random shows how fast that grows with the set, and it is extended at that rate.
    """
    used = 0
    above_mean = 0.0
    fall = 0.0  # of the highest score when a site is left out, on average
    log_share_sum = 0.0  # of ln(count / size)
    log_step_sum = 0.0  # of ln(count / (count - 1))
    last_count = log_share = log_step = 0.0
    for t in range(pool.shape[1]):
        count = pool[_COUNT, t]
        if count < min(size, 2):
            continue
        if count != last_count:  # logarithms are slow, and the count seldom changes
            last_count = count
            log_share = math.log(count / size)
            log_step = math.log(count / max(count - 1, 1))
        above_mean += pool[_HIGHEST, t] - pool[_SUM, t] / count
        # One time in ``count`` the site left out is the highest, and the second takes its place.
        fall += (pool[_HIGHEST, t] - pool[_SECOND_HIGHEST, t]) / count
        log_share_sum += log_share
        log_step_sum += log_step
        used += 1

    observed = above_mean / used if used else 0.0
    if log_share_sum == 0:  # every replicate that was used is complete
        return observed, used
    with_one_less = observed - fall / used
    coefficient = (0.5 + observed) / (0.5 - observed)
    # ε grows as count ** rate, so rate = ln(ε / ε with one site less) / ln(count / (count - 1)).
    growth = coefficient * (0.5 - with_one_less) / (0.5 + with_one_less)
    rate = math.log(growth) / (log_step_sum / used)
    coefficient *= math.exp(-min(rate, 1) * log_share_sum / used)
    # Back from the coefficient to the madogram.
    return 0.5 * (coefficient - 1) / (coefficient + 1), used
