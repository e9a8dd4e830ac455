"""The variables that are reported for each site, and in what order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._sources import flags, jackknife
from .._sources.flags import Flag
from .._sources.source import Batch, Source

_INDICES = (
    "contagion",
    "contagion_fraction",
    "contagion_area",
    "stability",
    "stability_given_crossing",
    "extremal_coefficient",
)
_WITH_INTERVALS = ("contagion", "contagion_fraction", "stability")


@dataclass(frozen=True)
class Extras:
    """What to report beside the indices."""

    confidence: float | None = None
    bounds: bool = False
    permutations: int = 0
    seed: int = 0

    def dtypes(self, source: Source, with_area: bool) -> dict[str, np.dtype]:
        names = [name for name in _INDICES if with_area or name != "contagion_area"]
        if self.confidence:
            names += [name + suffix for name in _WITH_INTERVALS for suffix in jackknife.SUFFIXES]
        if self.bounds:
            names += ["lower", "upper"]
        if self.permutations:
            names += ["p_value"]
        return {
            **dict.fromkeys(names, np.dtype(float)),
            **dict.fromkeys(["n_sites", *source.counts], np.dtype(np.int32)),
            "flag": flags.DTYPE,
            **dict.fromkeys(source.later_counts, np.dtype(np.int32)),
        }


def report(source: Source, extras: Extras, batch: Batch) -> dict[str, NDArray]:
    """One value of each variable for each target."""
    with np.errstate(invalid="ignore", divide="ignore"):
        result, conditions = source.summarise(batch, extras.bounds)
        size = result["n_sites"]
        result["contagion_fraction"] = result["contagion"] / size
        conditions[Flag.empty_region] = (
            (batch.own.valid > 0)
            & (size == 0)
            & np.logical_not(conditions.get(Flag.too_few_replicates, False))
        )
        if extras.confidence:
            limits = jackknife.interval(source.samples(batch), extras.confidence)
            for suffix, (contagion, stability) in zip(jackknife.SUFFIXES, limits, strict=True):
                result[f"contagion{suffix}"] = contagion
                result[f"contagion_fraction{suffix}"] = contagion / size
                result[f"stability{suffix}"] = stability
        if extras.permutations:
            result["p_value"] = source.p_values(batch, extras.permutations, extras.seed)
    return result | {"flag": flags.combine(conditions)}
