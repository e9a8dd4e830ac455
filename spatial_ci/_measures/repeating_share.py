"""The share of variance that the maps of two halves have in common, and whether it shows much."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._messages import warn

FEWEST_SITES = 10
_NEGLIGIBLE = 0.25  # a smaller share misleads nobody
_CHANCE = 0.01  # that noise alone goes beyond ``without_pattern``
_MISFIT = 0.02  # the share of the variance of geometry that one curve may fail to take away


class RepeatingShare(NamedTuple):
    """A share, and how large it could be in a field that is the same everywhere."""

    value: float
    without_pattern: float

    @classmethod
    def of(cls, maps: NDArray, geometry: NDArray, years: int) -> "RepeatingShare":
        """``maps`` is on (site, half), and ``geometry`` is what has been taken from them."""
        if len(maps) < FEWEST_SITES:
            return cls(np.nan, np.nan)
        anomalies = maps - maps.mean(axis=0)
        first_halves = anomalies[:, 0::2]
        second_halves = anomalies[:, 1::2]
        # The correlation of the two halves, pooled over the splits.
        correlation = 2 * np.sum(first_halves * second_halves) / max(np.sum(anomalies**2), 1e-300)
        if correlation <= 0:
            return cls(0.0, 0.0)
        # The Spearman-Brown formula, for a record twice as long.
        value = 2 * correlation / (1 + correlation)
        return cls(value, _without_pattern((first_halves - second_halves) / 2, geometry, years))


def _without_pattern(noise: NDArray, geometry: NDArray, years: int) -> float:
    """The largest share that is likely from noise, and from what one curve leaves of geometry.

    A share is 1 less the noise's usual variance over the map's variance. Neighbours have much the
    same noise, so its variance in one map varies as χ² with only a few degrees of freedom.
    ``noise`` is on (site, split).
    """
    from scipy.special import fdtri

    products = noise.T @ noise / len(noise)
    variance = np.mean(np.diag(products))
    if variance == 0:
        return 0.0
    # Independent noise maps with ν degrees of freedom have a mean squared correlation of 1 / ν.
    # Two splits of the same years overlap by chance, which adds 1 / years to that.
    between_splits = products[np.triu_indices_from(products, 1)] / variance
    # So few splits give that mean only roughly, so two of its standard errors are added.
    mean_square = np.mean(between_splits**2) * (1 + 2 * np.sqrt(2 / len(between_splits)))
    freedom = 1 / max(mean_square - 1 / years, 1 / len(noise))
    # The usual variance is itself estimated from the splits, so their ratio follows F.
    by_chance = variance * fdtri(freedom, freedom * len(products), 1 - _CHANCE)
    largest = by_chance + _MISFIT * np.var(geometry)
    return float(1 - variance / largest)


def warn_of_doubtful(shares: Mapping[str, RepeatingShare]) -> None:
    """Warn of shares that look like a pattern and need not be one."""
    doubtful = [
        f"{name} ({share.value:.2f}, where up to {share.without_pattern:.2f} is possible)"
        for name, share in shares.items()
        if _NEGLIGIBLE < share.value <= share.without_pattern
    ]
    if doubtful:
        warn(
            f"A field that is the same everywhere could give this reliability of "
            f"{' and '.join(doubtful)}. The map holds few independent regions, or regions of very "
            "different shapes. Do not read the value as proof of a pattern."
        )
