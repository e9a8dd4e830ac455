"""The measures of whole regions, counted by their definitions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.counts.unequal_rates import elasticities
from . import bits, fixed_counts, flags, pooled_regions
from .flags import Flag
from .jackknife import Samples
from .region_planes import Planes
from .source import RegionValue

_all_of = np.bitwise_and.reduce
_any_of = np.bitwise_or.reduce


class _Ratios(NamedTuple):
    """A measure as a sum of ratios of the counts that were observed, each on (ratio, year)."""

    numerators: NDArray
    denominators: NDArray
    # A quantile fixes each site's count, so its threshold would move if a year were left out.
    # This gives the factor that allows for that in each ratio, on (ratio, year left out).
    quantile_factor: Callable[[], NDArray | float] = lambda: 1.0


def _count(words: NDArray) -> NDArray:
    """From (word, year) or (site, word, year) to the set bits on (1 or site, year)."""
    return np.atleast_2d(bits.count(words, axis=-2))


def _count_over_sites(words: NDArray) -> NDArray:
    return _count(words).sum(axis=0, keepdims=True)


def _mean_count(words: NDArray) -> float:
    """Of a site, over all years."""
    return float(_count(words).sum(axis=1).mean())


def _without_each_year(counts: NDArray) -> NDArray:
    return counts.sum(axis=1, keepdims=True) - counts


def _share_left(counts: NDArray) -> NDArray:
    """The share of each count that is left without each year."""
    whole = counts.sum(axis=1, keepdims=True)
    return np.where(whole > 0, _without_each_year(counts) / whole, 1)


@dataclass(frozen=True)
class CountedRegions:
    """One measure of a region, or of one given another."""

    measure: str
    planes: Planes
    min_replicates: int
    pool_gaps: bool

    @cached_property
    def _used(self) -> NDArray:
        return self.planes.used_steps(self.measure, self.pool_gaps)

    def _steps(self, pool_gaps: bool) -> int:
        return int(_count(self.planes.used_steps(self.measure, pool_gaps)).sum())

    @cached_property
    def _given_event(self) -> NDArray:
        return _any_of(self.planes.given_extreme) & self._used

    @cached_property
    def _members(self) -> NDArray:
        """Those that are valid on enough of the given region's events."""
        chances = _count(self._given_event & self.planes.valid)
        return np.flatnonzero(chances.sum(axis=1) >= self.min_replicates)

    def _region_contagion(self) -> _Ratios:
        """For each member: the share of the given region's events on which it is extreme."""
        extreme = self.planes.extreme[self._members]
        chances = _count(self._given_event & self.planes.valid[self._members])
        shared = _count(self._given_event & extreme)
        member_events = _count(extreme & self._used)

        def quantile_factor() -> NDArray:
            # Shared events go with the mean of both sides' counts, not with the given side's alone.
            return 2 * _share_left(chances) / (_share_left(chances) + _share_left(member_events))

        return _Ratios(shared, chances, quantile_factor)

    def _joint_tail_dependence(self) -> _Ratios:
        """Among the steps with all given sites extreme, the share with all members extreme too."""
        planes = self.planes
        all_given = _all_of(planes.given_extreme | ~planes.given_valid) & self._used
        all_of_both = all_given & _all_of(planes.extreme | ~planes.valid)
        given_events = _count_over_sites(planes.given_extreme & self._used)
        member_events = _count_over_sites(planes.extreme & self._used)

        def quantile_factor() -> NDArray:
            # The numerator goes with the counts of both regions, the denominator with the given's.
            return _share_left(given_events) / _share_left(given_events + member_events)

        return _Ratios(_count(all_of_both), _count(all_given), quantile_factor)

    @cached_property
    def _ratios(self) -> _Ratios:
        if self.measure == "region_contagion":
            return self._region_contagion()
        if self.measure == "joint_tail_dependence":
            return self._joint_tail_dependence()
        steps_with_any = _count(_any_of(self.planes.extreme) & self._used)
        events = _count_over_sites(self.planes.extreme & self._used)
        if self.measure == "fragility":
            return _Ratios(events, steps_with_any)
        # The extremal coefficient: steps with any extreme, over the mean events of a site.
        return _Ratios(steps_with_any, events / len(self.planes.extreme))

    @cached_property
    def _is_pooled(self) -> bool:
        return self.pool_gaps and self._steps(pool_gaps=True) > self._steps(pool_gaps=False)

    @cached_property
    def _terms(self) -> NDArray:
        """Each ratio for the whole record, and then without each year."""
        if self._is_pooled:
            return self._pooled_terms(extended=True)
        numerators = _whole_and_without_each_year(self._ratios.numerators)
        denominators = _whole_and_without_each_year(self._ratios.denominators)
        with np.errstate(invalid="ignore", divide="ignore"):
            return numerators / denominators

    def _pooled_terms(self, extended: bool) -> NDArray:
        if self.measure == "region_contagion":
            counts = pooled_regions.region_contagion(self.planes, self._members, extended)
        elif self.measure == "joint_tail_dependence":
            counts = pooled_regions.joint_tail_dependence(self.planes, extended)
        else:
            counts = pooled_regions.of_one_region(self.measure, self.planes, extended)
        with np.errstate(invalid="ignore", divide="ignore"):
            return counts.numerators / counts.denominators

    def value(self) -> RegionValue:
        """The measure over all years, and what is doubtful about it."""
        steps = self._steps(self.pool_gaps), self._steps(pool_gaps=True)
        if steps[0] < self.min_replicates:
            return RegionValue(np.nan, Flag.too_few_complete_replicates, *steps)
        numerators = self._ratios.numerators.sum(axis=1)
        denominators = self._ratios.denominators.sum(axis=1)
        if len(denominators) == 0 or not denominators.all():
            return RegionValue(np.nan, Flag.few_events, *steps)
        few = denominators.max() < flags.FEW_EVENTS or numerators.sum() < flags.FEW_EVENTS / 2
        flag = Flag.few_events if few else Flag(0)
        return RegionValue(float(self._terms[:, 0].sum()), flag, *steps)

    @property
    def _has_no_joint_event(self) -> bool:
        if self.measure in ("region_contagion", "joint_tail_dependence"):
            return not self._ratios.numerators.any()
        extreme = self.planes.extreme & self._used
        return len(extreme) > 1 and _count(extreme).sum() == _count(_any_of(extreme)).sum()

    def quantile_factor(self) -> NDArray | float:
        """For ``samples``, where one quantile sets the count of every site on the used steps."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._ratios.quantile_factor()

    @property
    def has_free_counts(self) -> bool:
        """Whether quantiles leave the counts free that ``quantile_factor`` takes as fixed."""
        if self.measure == "region_contagion" and len(self.planes.given_valid) > 1:
            return True  # no quantile sets how often any of several sites is extreme
        return self.records_differ

    @cached_property
    def records_differ(self) -> bool:
        """So much that it matters. The measures of a single region hardly follow thresholds."""
        if self.measure not in ("region_contagion", "joint_tail_dependence"):
            return False
        planes = self.planes
        given_valid = _all_of(planes.given_valid)
        common_steps = _count(given_valid & _all_of(planes.valid)).sum()
        own_steps = max(_mean_count(planes.given_valid), _mean_count(planes.valid))
        return bool(fixed_counts.are_free(common_steps, own_steps, _count(given_valid)[0]))

    def factor_site_by_site(self, given_growth: NDArray, member_growth: NDArray) -> NDArray:
        """For ``samples``, from the growth of each site's own count, on (site, year)."""
        of_given = given_growth.mean(axis=0)
        if self.measure == "joint_tail_dependence":
            of_all = np.concatenate([given_growth, member_growth]).mean(axis=0)
            return (1 + of_all) / (1 + of_given)
        assert self.measure == "region_contagion"
        members = self._members
        out = np.empty((2, len(members)))
        elasticities(
            self._ratios.numerators.sum(axis=1, dtype=np.int64),
            self._ratios.denominators.sum(axis=1, dtype=np.int64),
            _count(self.planes.extreme[members] & self._used).sum(axis=1, dtype=np.int64),
            _count(self.planes.valid[members] & self._used).sum(axis=1, dtype=np.int64),
            out,
        )
        to_given, to_member = out[..., None]
        return (1 + to_given * of_given + to_member * member_growth[members]) / (1 + of_given)

    def samples(self, factor: NDArray | float) -> Samples:
        """The measure without each year. ``factor`` allows for thresholds that would move then."""
        used = self._ratios.denominators.sum(axis=0) > 0
        by_estimator = [self._terms]
        if self._is_pooled:
            # Pooling may overstate what missing sites add, so limits allow that they add nothing.
            by_estimator.insert(0, self._pooled_terms(extended=False))
        all_terms = np.stack(by_estimator)  # on (estimator, ratio, sample)
        estimates = np.where(np.isnan(self.value().value), np.nan, all_terms[..., 0].sum(axis=1))
        with np.errstate(invalid="ignore"):
            left_out = (all_terms[..., 1:] * factor).sum(axis=1).T
        if self._has_no_joint_event:  # no year moves the estimate, although another record would
            left_out[:] = np.nan
        # There is one quantity and one target.
        samples = Samples.of(
            (self.measure,),
            estimates[:, None, None],
            [(left_out[..., None, None], used.reshape(-1, 1, 1, 1))],
            np.full((1, 1), used.sum()),
        )
        return samples._replace(reported=len(estimates) - 1, spans_estimators=self._is_pooled)


def _whole_and_without_each_year(counts: NDArray) -> NDArray:
    return np.concatenate([counts.sum(axis=1, keepdims=True), _without_each_year(counts)], axis=1)
