"""Whether pooled ensemble members differ at a site, as models with different biases do.

A member that is high everywhere holds the extremes of all sites, which reads as dependence.
"""

import numpy as np
from numpy.typing import NDArray

_MOST_STRETCHES = 16
_LEVEL = 0.01


def stretch_starts(steps: int) -> NDArray:
    """Cut so many steps into nearly equal stretches, whose scatter shows what chance does."""
    stretches = min(steps, _MOST_STRETCHES)
    return np.arange(stretches) * steps // stretches


def members_differ(totals: NDArray, valid: NDArray, least_spread: float) -> NDArray:
    """A two-way analysis of variance of ``totals / valid``, both on (site, member, stretch).

    Members may share a stretch's season and weather, so what they have in common is taken out.
    A difference counts only if the members' means spread by ``least_spread`` of the overall mean.
    """
    from scipy.special import fdtrc

    mean_of_stretch = _ratio(totals.sum(axis=1), valid.sum(axis=1))
    excess = totals - valid * mean_of_stretch[:, None]
    valid_in_member = valid.sum(axis=2)
    bias = _ratio(excess.sum(axis=2), valid_in_member)
    between = np.sum(valid_in_member * bias**2, axis=1)
    within = _ratio((excess - valid * bias[..., None]) ** 2, valid).sum(axis=(1, 2))

    freedom_between = np.count_nonzero(valid_in_member, axis=1) - 1
    stretches = np.count_nonzero(valid.sum(axis=1), axis=1)
    freedom_within = np.count_nonzero(valid, axis=(1, 2)) - stretches - freedom_between
    with np.errstate(divide="ignore", invalid="ignore"):  # without freedom there is no test
        noise = within / freedom_within
        p_value = fdtrc(freedom_between, freedom_within, between / freedom_between / noise)
        steps = valid_in_member.sum(axis=1)
        variance = (between - freedom_between * noise) / steps
        mean = totals.sum(axis=(1, 2)) / steps
    return (p_value < _LEVEL) & (variance > (least_spread * mean) ** 2)


def _ratio(above: NDArray, below: NDArray) -> NDArray:
    """For a divisor that counts steps. Where there is none, the dividend is 0 too."""
    return above / np.maximum(below, 1)
