"""The measures of whole regions, estimated from the ranks of block maxima."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._kernels.ranks import common_scale, common_years, estimator, pooled, sets
from .._kernels.records import Records
from . import flags, scores
from .flags import Flag
from .jackknife import Samples
from .region_formulas import RegionFormula, SetEstimates, of_set
from .replicate_groups import Groups
from .source import RegionQuestion, RegionValue


@dataclass(frozen=True)
class RankedSets:
    """The extremal coefficients of sets of sites, by one estimator."""

    min_replicates: int
    pool_gaps: bool
    leading: NDArray  # the sites that order the replicates, where gaps are pooled
    method: int = estimator.PAPER

    @classmethod
    def of(cls, question: RegionQuestion, min_replicates: int, pool_gaps: bool) -> "RankedSets":
        """The paper's estimator. All sets of a measure share one scale, so differences hold."""
        leading = question.given
        if question.measure == "joint_tail_dependence":
            leading = np.union1d(question.region, question.given)
        return cls(min_replicates, pool_gaps, leading)

    def corrected_for(self, question: RegionQuestion) -> "RankedSets":
        """The corrected estimator that suits a measure."""
        if question.measure in ("extremal_coefficient", "fragility"):
            return replace(self, method=estimator.CORRECTED)
        # Measures between regions are differences of coefficients, which a tight cap would bias.
        return replace(self, method=estimator.LOOSELY_CAPPED)

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> SetEstimates:
        if self.pool_gaps:
            one_each = np.arange(len(others) + 1)
            return self._pooled(records, base, one_each, others)
        slots = records.table.shape[1]
        base_scratch = np.zeros((2, slots))
        marks = np.empty((1, slots), records.table.dtype)
        out = np.full((2, len(others)), np.nan)
        sets.extensions(records, base, others, self.method, base_scratch, marks, out)
        return SetEstimates(*out)

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        count = 2 ** len(sites)
        if self.pool_gaps:
            # List the set bits of each subset's number, which are its sites.
            octets = np.arange(count, dtype="<u4")[:, None].view(np.uint8)
            is_member = np.unpackbits(octets, axis=1, count=len(sites), bitorder="little")
            subset, member = np.nonzero(is_member)
            starts = np.searchsorted(subset, np.arange(count + 1))
            return self._pooled(records, sites[:0], starts, sites[member]).coefficient
        members = np.empty(len(sites) + 1, np.uint32)
        marks = np.empty_like(records.table[:1])
        out = np.full(count, np.nan)
        sets.subsets(records, sites, self.method, members, marks, out)
        return out

    def _pooled(
        self, records: Records, base: NDArray, starts: NDArray, extra: NDArray
    ) -> SetEstimates:
        """Set k is ``base`` together with ``extra[starts[k] : starts[k + 1]]``."""
        common_scores = np.zeros(records.table.shape)
        scale = common_scale.Scale.of(records.table)
        length = sets.on_common_scale(records, self.leading, scale, common_scores)
        scratch = np.empty((2, pooled.ROWS, records.table.shape[1]))
        out = np.full((2, len(starts) - 1), np.nan)
        new_ranks = common_years.room_for(records.table)
        scored = records.table, common_scores, length
        sets.pooled_sets(*scored, base, starts, extra, self.method, scratch, new_ranks, out)
        return SetEstimates(*out)


def value(question: RegionQuestion, paper: RankedSets, corrected: bool) -> RegionValue:
    """The measure from all replicates, and what is doubtful about it."""
    formula = RegionFormula.of(paper, question)
    records = question.records
    used = int(_usable_replicates(records, formula.joint_sites, paper.pool_gaps).sum())
    poolable = int(_usable_replicates(records, formula.joint_sites, pool_gaps=True).sum())
    if used < paper.min_replicates:
        return RegionValue(np.nan, Flag.too_few_complete_replicates, used, poolable)
    estimate = formula(paper.corrected_for(question) if corrected else paper, records)
    near_ceiling = _is_near_ceiling(paper, records, formula.joint_sites)
    return RegionValue(estimate, Flag.near_ceiling if near_ceiling else Flag(0), used, poolable)


def _usable_replicates(records: Records, sites: NDArray, pool_gaps: bool) -> NDArray:
    """Whether each slot counts towards the coefficient of some sites."""
    needed_sites = min(len(sites), 2) if pool_gaps else len(sites)
    return np.count_nonzero(records.table[sites], axis=0) >= needed_sites


def samples(question: RegionQuestion, paper: RankedSets, groups: Groups) -> Samples:
    """The measure without each group, by the paper's estimator and by the corrected one."""
    formula = RegionFormula.of(paper, question)
    records = question.records
    estimators = paper, paper.corrected_for(question)

    def estimates(records: Records) -> NDArray:
        """On (estimator, quantity, target)."""
        return np.array([formula(one, records) for one in estimators])[:, None, None]

    sites = formula.joint_sites
    (usable_in_group,) = groups.totals(_usable_replicates(records, sites, paper.pool_gaps)[None])
    used = usable_in_group > 0
    left_out = np.array([estimates(scores.without(records, group)) for group in groups])
    found = Samples.of(
        (question.measure,),
        estimates(records),
        [(left_out, used[:, None, None, None])],
        np.array([[used.sum()]]),
    )
    # A capped estimate does not move at all, so the wider error sets the interval.
    return found._replace(
        spans_estimators=_is_near_ceiling(paper, records, sites), first_error_is_floor=True
    )


def _is_near_ceiling(paper: RankedSets, records: Records, sites: NDArray) -> bool:
    # The ceiling is the harmonic mean of the sites' record lengths.
    share = of_set(paper, records, sites).coefficient * np.mean(1 / records.valid[sites])
    return bool(share > flags.NEAR_CEILING)
