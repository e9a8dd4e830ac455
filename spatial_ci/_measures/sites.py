"""Everything that is reported for a batch of target sites and their regions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _flags, _formulas, _jackknife
from .._coefficients import Estimate, Records, Source
from .._flags import Flag
from .._kernels import ranks, summary
from .._kernels.members import Runs

WITH_INTERVALS = ("contagion", "contagion_fraction", "stability")
_JACKKNIFE_BATCH = 2**14  # leave-one-out summaries held at a time


@dataclass(frozen=True)
class Extras:
    """What to report beside the indices."""

    confidence: float | None = None
    bounds: bool = False
    permutations: int = 0
    seed: int = 0

    def dtypes(self, source: Source, with_area: bool) -> dict[str, np.dtype]:
        names = ["contagion", "contagion_fraction", *["contagion_area"] * with_area]
        names += ["stability", "stability_given_crossing", "extremal_coefficient"]
        if self.confidence:
            names += [name + suffix for name in WITH_INTERVALS for suffix in _jackknife.SUFFIXES]
        names += ["lower", "upper"] * self.bounds + ["p_value"] * bool(self.permutations)
        counts = ["n_sites", *["n_replicates"] * isinstance(source, Estimate)]
        return {
            **dict.fromkeys(names, np.dtype(float)),
            **dict.fromkeys(counts, np.dtype(np.int32)),
            "flag": _flags.DTYPE,
        }


@dataclass(frozen=True)
class Batch:
    """Targets, the sites that their regions draw on, and who belongs where."""

    own: Records
    sources: Records
    areas: NDArray  # of the sources
    runs: Runs
    inside: NDArray  # whether a target is in its own region


def measure(source: Source, extras: Extras, batch: Batch) -> dict[str, NDArray]:
    """One value of each variable for each target."""
    usable = batch.own.valid > 0
    inside = batch.inside & usable
    totals = source.summarise(batch.own, batch.sources, batch.areas, batch.runs)
    with np.errstate(invalid="ignore", divide="ignore"):
        result = _formulas.site_indices(totals, inside)
        area = totals[summary.AREA] + 0 * result["contagion"]
        area[inside] += batch.areas[batch.runs.itself[inside]]
        result["contagion_area"] = area
        result["n_sites"] = totals[summary.SIZE] + inside
        result["n_replicates"] = totals[summary.COMPLETE]
        if extras.bounds:
            result |= _formulas.stability_bounds(totals, inside, result["contagion"])
        conditions = {
            Flag.empty_region: usable & (result["n_sites"] == 0),
            Flag.no_crossing: result["extremal_coefficient"] <= 1,
            Flag.neighbourhood_cut_short: totals[summary.LOST] > 0,
        }
        if isinstance(source, Estimate):
            conditions |= _doubts(source, batch.own, totals, result["n_sites"] > 0)
            if extras.confidence:
                result |= _intervals(source, batch, inside, extras.confidence)
            if extras.permutations:
                result["p_value"] = _p_values(source, batch, extras)
    return result | {"flag": _flags.combine(conditions)}


def _doubts(
    source: Estimate, own: Records, totals: NDArray, filled: NDArray
) -> dict[Flag, NDArray]:
    short = source.count(own.table)[0] < source.min_replicates
    times = np.zeros((1, own.table.shape[1]))
    times[0, : source.replicates] = source.time_order
    tied, correlation = described = np.zeros((2, len(own.table)))
    ranks.ties_and_trend(own.table, own.valid, times, described)
    complete = totals[summary.COMPLETE]
    enough = complete >= source.min_replicates
    return {
        Flag.too_few_replicates: short,
        Flag.constant_site: (own.valid == 0) & ~short,
        Flag.too_few_complete_replicates: filled & ~enough,
        Flag.few_complete_replicates: filled & enough & (complete < _flags.FEW_COMPLETE),
        Flag.near_ceiling: totals[summary.SATURATION] > _flags.NEAR_CEILING,
        **_flags.of_records(own.valid, tied, correlation),
    }


def _intervals(source: Estimate, batch: Batch, inside: NDArray, level: float) -> dict[str, NDArray]:
    """Standard errors of the reported estimates, and intervals around the corrected ones."""

    def summaries(own: Records, sources: Records) -> NDArray:
        return source.summaries(own, sources, batch.areas, batch.runs, corrected=True)

    def estimates(totals: NDArray) -> NDArray:
        """On (..., estimator, contagion or stability, target)."""
        indices = _formulas.site_indices(np.moveaxis(totals, -2, 0), inside)
        return np.stack([indices["contagion"], indices["stability"]], axis=-2)

    totals = summaries(batch.own, batch.sources)
    complete = totals[0, summary.COMPLETE]
    spread = _jackknife.Spread(estimates(totals))
    step = max(_JACKKNIFE_BATCH // len(inside), 1)
    for first in range(0, source.replicates, step):
        withheld = range(first, min(first + step, source.replicates))
        fewer = np.stack(
            [
                summaries(_jackknife.without(batch.own, k), _jackknife.without(batch.sources, k))
                for k in withheld
            ]
        )
        used = batch.own.table[:, withheld].T > 0, fewer[:, 0, summary.COMPLETE] < complete
        spread.add(estimates(fewer), np.stack(used, axis=1))
    replicates = np.stack([batch.own.valid, complete])
    errors = spread.standard_error(replicates)
    saturated = np.outer([False, True], totals[0, summary.SATURATION] > _flags.NEAR_CEILING)
    lower, upper = _jackknife.interval(spread.estimate, errors, replicates, level, saturated)
    size = totals[0, summary.SIZE] + inside
    result = {}
    for suffix, (contagion, stability) in zip(
        _jackknife.SUFFIXES, (errors[int(source.corrected)], lower, upper), strict=True
    ):
        for name, values in zip(
            WITH_INTERVALS, (contagion, contagion / size, stability), strict=True
        ):
            result[name + suffix] = values
    return result


def _p_values(source: Estimate, batch: Batch, extras: Extras) -> NDArray:
    """How often shuffling the target's replicates gives as much contagion as was observed.

    The region's sites stay aligned with each other, so their own dependence is kept.
    """

    def summarise(own: Records) -> NDArray:
        return source.summaries(own, batch.sources, batch.areas, batch.runs, False, joint=False)[0]

    own, random = batch.own, np.random.default_rng(extras.seed)
    observed = summarise(own)
    threshold = observed[summary.PAIR_SUM] * (1 + 1e-12)
    shuffled = own._replace(table=np.zeros_like(own.table))
    as_strong = np.ones(len(threshold))
    for _ in range(extras.permutations):
        ranks.shuffle(own.table, own.valid, random.permutation(source.replicates), shuffled.table)
        as_strong += summarise(shuffled)[summary.PAIR_SUM] <= threshold
    return np.where(observed[summary.SIZE] > 0, as_strong / (extras.permutations + 1), np.nan)
