"""The variables that are reported for each site, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._sources import flags, jackknife
from .._sources.flags import Flag
from .._sources.source import Batch, Source
from .rows import Rows

_INDICES = (
    "contagion",
    "contagion_fraction",
    "contagion_area",
    "stability",
    "stability_given_crossing",
    "extremal_coefficient",
    "stability_fraction",
)
_WITH_INTERVALS = ("contagion", "contagion_fraction", "stability", "stability_fraction")
FRACTIONS = ("contagion_fraction", "stability_fraction")
_AVERAGED = (*FRACTIONS, "stability_given_crossing", "extremal_coefficient")
_SIZES = ("n_sites", "n_joint", "whole_area")


@dataclass(frozen=True)
class Extras:
    """What to report beside the indices."""

    confidence: float | None = None
    bounds: bool = False
    permutations: int = 0
    seed: int = 0
    rows: Rows | None = None  # report these instead of the indices, for a later step to finish

    @property
    def slow(self) -> bool:
        return bool(self.confidence or self.permutations or self.rows)

    def index_dtypes(self, with_area: bool) -> dict[str, np.dtype]:
        names = [name for name in _INDICES if with_area or name != "contagion_area"]
        if self.confidence:
            names += [name + suffix for name in _WITH_INTERVALS for suffix in jackknife.SUFFIXES]
        return dict.fromkeys(names, np.dtype(float))

    def dtypes(self, source: Source, with_area: bool) -> dict[str, np.dtype]:
        dtypes = {"rows": self.rows.dtype} if self.rows else self.index_dtypes(with_area)
        if self.bounds:
            dtypes |= dict.fromkeys(["lower", "upper"], np.dtype(float))
        if self.permutations:
            dtypes["p_value"] = np.dtype(float)
        counts = ["n_sites", *source.counts]
        return dtypes | dict.fromkeys(counts, np.dtype(np.int32)) | {"flag": flags.DTYPE}


def report(source: Source, extras: Extras, batch: Batch) -> dict[str, NDArray]:
    """One value of each variable for each target."""
    with np.errstate(invalid="ignore", divide="ignore"):
        result, conditions = source.summarise(batch, extras.bounds)
        sizes = result["n_sites"], result["n_joint"]
        result["contagion_fraction"] = result["contagion"] / sizes[0]
        result["stability_fraction"] = result["stability"] / sizes[1]
        leading = batch.own.valid > 0
        leading &= np.logical_not(conditions.get(Flag.too_few_replicates, False))
        conditions[Flag.empty_region] = leading & (sizes[0] == 0)
        if extras.rows:
            samples = source.samples(batch, keep=True) if extras.rows.samples else None
            values, about = ([result[name] for name in names] for names in (_AVERAGED, _SIZES))
            result["rows"] = extras.rows.packed(values, about, samples, 1 / np.array(sizes))
        elif extras.confidence:
            limits = jackknife.interval(source.samples(batch, keep=False), extras.confidence)
            result |= _intervals(limits, [one / sizes for one in limits])
        if extras.permutations:
            result["p_value"] = source.p_values(batch, extras.permutations, extras.seed)
    return result | {"flag": flags.combine(conditions)}


def from_rows(extras: Extras, reported: int, rows: NDArray) -> dict[str, NDArray]:
    """The indices again. Those that grow with the region follow from fractions and its size."""
    assert extras.rows is not None
    result, about = dict(zip(_AVERAGED, Rows.values(rows), strict=True)), Rows.about(rows)
    result["contagion"] = result["contagion_fraction"] * about[0]
    result["stability"] = result["stability_fraction"] * about[1]
    result["contagion_area"] = result["contagion_fraction"] * about[2]
    if extras.confidence:
        limits = jackknife.interval(extras.rows.unpacked(rows, reported), extras.confidence)
        result |= _intervals([one * about[:2] for one in limits], limits)
    return result


def _intervals(
    of_indices: Sequence[NDArray], of_fractions: Sequence[NDArray]
) -> dict[str, NDArray]:
    return {
        name + suffix: values
        for names, limits in ((("contagion", "stability"), of_indices), (FRACTIONS, of_fractions))
        for suffix, pair in zip(jackknife.SUFFIXES, limits, strict=True)
        for name, values in zip(names, pair, strict=True)
    }
