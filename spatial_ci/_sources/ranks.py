"""Coefficients estimated from the ranks of block maxima."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._kernels import estimator, maps, sets, summary
from .._kernels import ranks as kernels
from .._kernels.records import Records, aligned_rows
from .._messages import one_of, whole_number
from . import flags, formulas, scores
from .flags import Flag
from .jackknife import Samples
from .region_formulas import RegionFormula, coefficient
from .source import Batch, RegionQuestion, Source, Summary
from .whole_records import WholeRecords

_JACKKNIFE_BATCH = 2**14  # leave-one-out summaries held at a time


@dataclass(frozen=True)
class Ranks(WholeRecords, Source):
    """The table holds doubled mid-ranks, and 0 for a gap."""

    time_order: NDArray  # of each replicate
    min_replicates: int
    lower_tail: bool
    corrected: bool
    capped: bool = True  # whether a corrected set's coefficient stops at its size
    counts = ("n_replicates",)

    @classmethod
    def checked(
        cls, time_order: NDArray, min_replicates: int, tail: str, method: str = "paper"
    ) -> "Ranks":
        """Build one from a user's arguments."""
        min_replicates = whole_number("min_replicates", min_replicates, 2)
        one_of("tail", tail, ("upper", "lower"))
        one_of("estimator", method, ("paper", "corrected"))
        if len(time_order) < min_replicates:
            raise ValueError(
                f"Too few replicates: there are {len(time_order)}, and min_replicates is "
                f"{min_replicates}. Use a longer record, pool members with dim=[...], "
                "or lower min_replicates."
            )
        return cls(time_order, min_replicates, tail == "lower", method == "corrected")

    @property
    def replicates(self) -> int:
        return len(self.time_order)

    @property
    def table_layout(self) -> tuple[int, np.dtype]:
        return scores.table_layout(self.replicates)

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        scores.rank_into(values, table, self.lower_tail)

    def records(self, table: NDArray) -> Records:
        table = aligned_rows(table)
        valid, varies = scores.count_valid(table)
        valid *= varies & (valid >= self.min_replicates)
        return Records.of(table, valid, self.replicates)

    def summarise(self, batch: Batch, bounds: bool) -> Summary:
        totals = self._totals(batch, self.corrected)[-1]
        variables, found = formulas.summarised(totals, batch, bounds)
        complete, filled = totals[summary.COMPLETE], variables["n_sites"] > 0
        enough = complete >= self.min_replicates
        found |= self._record_flags(batch.own) | {
            Flag.too_few_complete_replicates: filled & ~enough,
            Flag.few_complete_replicates: filled & enough & (complete < flags.FEW_COMPLETE),
            Flag.near_ceiling: totals[summary.SATURATION] > flags.NEAR_CEILING,
        }
        return Summary(variables | {"n_replicates": complete}, found)

    def _totals(self, batch: Batch, corrected: bool, joint: bool = True) -> NDArray:
        """The paper's summary and then, if asked for, the corrected one."""
        own, others = batch.own, batch.others
        out = np.zeros((2 if corrected else 1, summary.ROWS, len(own.table)))
        withheld = self.replicates - own.full
        fewest = maps.Fewest(
            shared=self.min_replicates,
            complete=self.min_replicates - withheld if joint else own.full + 1,
        )
        scratch = maps.Scratch.of(others.table, len(out))
        maps.summarise_ranks(own, others, batch.areas, batch.runs, fewest, scratch, out)
        return out

    def _record_flags(self, own: Records) -> dict[Flag, NDArray]:
        short = scores.count_valid(own.table)[0] < self.min_replicates
        times = np.zeros((1, own.table.shape[1]))
        times[0, : self.replicates] = self.time_order
        tied, correlation = described = np.zeros((2, len(own.table)))
        kernels.ties_and_trend(own.table, own.valid, times, described)
        return {
            Flag.too_few_replicates: short,
            Flag.constant_site: (own.valid == 0) & ~short,
            **flags.of_records(own.valid, tied, correlation),
        }

    def samples(self, batch: Batch) -> Samples:
        totals = self._totals(batch, corrected=True)
        complete = totals[0, summary.COMPLETE]

        def estimates(totals: NDArray) -> NDArray:
            indices = formulas.site_indices(np.moveaxis(totals, -2, 0), batch.inside)
            return np.stack([indices["contagion"], indices["stability"]], axis=-2)

        def without(replicate: int) -> NDArray:
            own, others = (scores.without(one, replicate) for one in (batch.own, batch.others))
            return self._totals(batch._replace(own=own, others=others), corrected=True)

        def left_out() -> Iterator[tuple[NDArray, NDArray]]:
            step = max(_JACKKNIFE_BATCH // len(complete), 1)
            for first in range(0, self.replicates, step):
                withheld = range(first, min(first + step, self.replicates))
                fewer = np.stack(list(map(without, withheld)))
                used = batch.own.table[:, withheld].T > 0, fewer[:, 0, summary.COMPLETE] < complete
                yield from zip(estimates(fewer), np.stack(used, axis=1), strict=True)

        near_ceiling = totals[0, summary.SATURATION] > flags.NEAR_CEILING
        return Samples(
            estimates(totals),
            left_out(),
            replicates=np.stack([batch.own.valid, complete]),
            reported=int(self.corrected),
            saturated=np.stack([np.zeros_like(near_ceiling), near_ceiling]),
        )

    def p_values(self, batch: Batch, permutations: int, seed: int) -> NDArray:
        """Shuffle the target's replicates. Its members stay aligned, keeping their dependence."""
        own, random = batch.own, np.random.default_rng(seed)
        observed = self._totals(batch, corrected=False, joint=False)[0]
        threshold = observed[summary.PAIR_SUM] * (1 + 1e-12)
        shuffled = batch._replace(own=own._replace(table=np.zeros_like(own.table)))
        as_strong = np.ones(len(threshold))
        for _ in range(permutations):
            order = random.permutation(self.replicates)
            kernels.shuffle(own.table, own.valid, order, shuffled.own.table)
            totals = self._totals(shuffled, corrected=False, joint=False)[0]
            as_strong += totals[summary.PAIR_SUM] <= threshold
        return np.where(observed[summary.SIZE] > 0, as_strong / (permutations + 1), np.nan)

    def pairs(self, own: Records, others: Records, out: NDArray) -> None:
        everyone = np.arange(len(others.table), dtype=np.uint32)
        shared = np.empty(len(everyone), np.int64)
        sets.pairs_from_ranks(
            own, others, self.min_replicates, self.corrected, everyone, shared, out
        )

    def region_value(self, question: RegionQuestion) -> tuple[float, Flag]:
        formula, records = RegionFormula.of(self, question), question.records
        if coefficient(self, records, formula.joint)[1] < self.min_replicates:
            return np.nan, Flag.too_few_complete_replicates
        value = formula(self._for_regions(question, self.corrected), records)
        return value, Flag.near_ceiling if self._saturated(records, formula.joint) else Flag(0)

    def region_samples(self, question: RegionQuestion) -> Samples:
        formula, records = RegionFormula.of(self, question), question.records
        estimators = [self._for_regions(question, corrected) for corrected in (False, True)]

        def estimates(records: Records) -> NDArray:
            return np.array([formula(one, records) for one in estimators])

        used = records.table[formula.joint].all(axis=0)
        return Samples(
            estimates(records),
            ((estimates(scores.without(records, k)), used[k]) for k in range(self.replicates)),
            replicates=used.sum(),
            reported=int(self.corrected),
            saturated=self._saturated(records, formula.joint),
            widest=True,  # a capped estimate does not move at all
        )

    def _for_regions(self, question: RegionQuestion, corrected: bool) -> "Ranks":
        """Measures between regions are differences of coefficients, which a cap would bias."""
        alone = question.measure in ("extremal_coefficient", "fragility")
        return replace(self, corrected=corrected, capped=alone)

    def _saturated(self, records: Records, sites: NDArray) -> bool:
        paper = coefficient(replace(self, corrected=False), records, sites)[0]
        return bool(paper * np.mean(1 / records.valid[sites]) > flags.NEAR_CEILING)

    @property
    def _set_method(self) -> int:
        if not self.corrected:
            return estimator.PAPER
        return estimator.CORRECTED if self.capped else estimator.LOOSELY_CAPPED

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> NDArray:
        out, slots = np.full((2, len(others)), np.nan), records.table.shape[1]
        pooled, marks = np.zeros((2, slots)), np.empty((1, slots), records.table.dtype)
        sets.extensions_from_ranks(records, base, others, self._set_method, pooled, marks, out)
        return out

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        out = np.full(2 ** len(sites), np.nan)
        members, marks = np.empty(len(sites) + 1, np.uint32), np.empty_like(records.table[:1])
        sets.subsets_from_ranks(records, sites, self._set_method, members, marks, out)
        return out
