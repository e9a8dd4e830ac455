"""Indices counted from the steps on which sites exceed their thresholds."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._engine import Engine
from .._field.field import Field
from .._field.time.steps import Steps
from .._kernels.counts import chance, maps, unequal_rates, uneven
from .._kernels.records import Records, aligned_rows
from .._kernels.rings import DEPENDENCE, RING_SUMS, RINGS, Rings
from .._lags import NO_LAG
from .._options import Options
from . import bits, counted_samples, flags
from .count_tables import CountTables
from .counted_regions import CountedRegions
from .flags import Flag
from .jackknife import JackknifeShape, Samples, with_larger_errors
from .marked import Packer
from .marking import Marker
from .months import months_of
from .promised import Promise
from .region_planes import Planes
from .source import Batch, RegionQuestion, RegionValue, Source, Summary, Table
from .years import MemberStretches, Years

# Of the contagion fraction, times the root of the target's events. Chance alone moves the rates of
# some years, so this is about two standard errors.
_LARGE_BIAS = 0.75


@dataclass(frozen=True)
class Counts(CountTables, Source):
    """Tail dependence is the share of a site's extreme steps on which a member is extreme too."""

    months: chance.Months
    years: Years | None  # None without dates, unless intervals or tests need blocks in their place
    member_stretches: MemberStretches | None  # if ensemble members are pooled
    flags_ties_of_members: bool = False  # and not only those of the site

    optional_variables = ("n_replicates", "n_events", "contagion_fraction_by_chance")
    directed = True
    most_joint_sites = None
    why_unusable = (
        "is missing, or has fewer than min_replicates extreme steps. If many values equal the "
        "quantile, as dry days do in the lower tail, pass a threshold instead, such as threshold=1"
    )

    @classmethod
    def of(
        cls, steps: Steps, sizes: Mapping[Hashable, int], options: Options, years: Years | None
    ) -> "Counts":
        """``sizes`` are those of the field's dimensions."""
        steps.require_room_for(options.lag_span)
        lag_moves = []
        if options.lag_span != NO_LAG:
            for lag in options.lag_span.steps:
                at_target, at_member = steps.lagged(lag)
                lag_moves.append(bits.moves(at_member, at_target))
        return cls(
            marker=Packer(len(steps)) if options.extremes else Marker.of(len(steps), options),
            promise=Promise.of(options, sizes, len(steps)),
            min_replicates=options.min_replicates,
            pool_gaps=options.gaps == "pool",
            lag_moves=tuple(lag_moves),
            months=months_of(steps),
            years=years,
            member_stretches=MemberStretches.of(steps),
            has_quantiles=(options.extremes or options).quantile is not None,
        )

    def tables_with(
        self, others: Sequence[Source], engine: Engine, field: Field, sites: NDArray | None
    ) -> list[Table]:
        """They must differ only in their quantiles."""
        markers = [source.marker for source in others if isinstance(source, Counts)]
        quantiles = [one.quantiles[0] for one in markers if isinstance(one, Marker)]
        assert isinstance(self.marker, Marker) and len(quantiles) == len(others)
        together = replace(self, marker=replace(self.marker, quantiles=tuple(quantiles)))
        table = together.table(engine, field, sites)
        slots, _ = self.marker.table_layout
        firsts = range(0, len(others) * slots, slots)
        return [table._replace(rows=table.rows[..., first : first + slots]) for first in firsts]

    def with_members_from(self, other: Source) -> "Counts":
        assert isinstance(other, Counts)
        return replace(self, of_members=other)

    def minding_ties_of_members(self) -> "Counts":
        return replace(self, flags_ties_of_members=True)

    def without_lag(self) -> "Counts":
        return replace(self, lag_moves=())

    def can_be_reference(self, records: Records) -> NDArray:
        return (records.valid > 0) & (self.n_events(records) >= self.min_replicates)

    def summarise(self, batch: Batch, bounds: bool) -> Summary:
        totals = self.totals(batch)
        events, steps = self.events(batch, totals)
        n_events = self.n_events(batch.targets)
        size = totals[maps.SIZE]
        has_members = size > 0
        contagion = np.where(has_members, totals[maps.CONTAGION], np.nan)

        enough = (steps >= self.min_replicates) & (events.hits > 0)
        any_site = np.where(enough, events.any_site, np.nan)
        with_crossing = np.where(any_site > events.own, any_site - events.own, np.nan)
        extra_site = self.extra_site(batch)
        n_joint = size + extra_site
        joint_events = events.members + extra_site * events.own

        by_chance, seasonal_excess = self._by_chance(batch)
        variables = {
            "contagion": contagion,
            "contagion_fraction_by_chance": by_chance,
            "contagion_area": np.where(has_members, totals[maps.AREA], np.nan),
            "stability": events.crossings / any_site,
            "stability_given_crossing": events.crossings / with_crossing,
            # Steps with any extreme, over the mean events of a site.
            "extremal_coefficient": any_site * n_joint / joint_events,
            "n_sites": size,
            "n_joint": n_joint,
            "whole_area": totals[maps.WHOLE_AREA],
            "n_replicates": steps,
            "n_events": n_events,
        }
        if bounds and not self.has_equal_rates:
            variables |= self._bounds_for_any_rates(batch, has_members)
        elif bounds:
            # The paper's Proposition 3.2: the joint ε lies between the largest pair's and |A| + 1.
            variables["lower"] = (size - contagion) / (size + 1)
            variables["upper"] = (size - contagion) / np.maximum(totals[maps.PAIR_MAX], 1)

        of_record = self.record_flags(batch.targets)
        cut_short = (totals[maps.LOST] > 0) & ~of_record[Flag.too_few_replicates]
        if self.flags_ties_of_members:
            of_record[Flag.tied_threshold] |= has_members & self._members_tie(batch)
        rests_on_little = events.hits < flags.FEW_EVENTS
        if not self.pool_gaps:
            rests_on_little |= events.own < n_events / 4
        of_region = {
            Flag.neighbourhood_cut_short: cut_short,
            Flag.too_few_complete_replicates: has_members & ~enough,
            Flag.few_complete_replicates: enough & rests_on_little,
            Flag.no_crossing: any_site == events.own,
            Flag.shared_season: flags.is_shared_season(seasonal_excess, contagion / size),
            Flag.uneven_records: self.records_are_uneven(batch),
        }
        return Summary(variables, of_record | of_region)

    def _members_tie(self, batch: Batch) -> NDArray:
        """Whether ties leave the members short of extreme steps, on average by enough to matter."""
        promise = (self.of_members or self).promise
        if promise is not None:
            shortfall = promise.shortfall(self.n_events(batch.others), batch.others.valid)
            if (shortfall > 1).any():
                return self.mean_of_members(batch, shortfall) > 1
        return np.zeros(batch.size, bool)

    def _bounds_for_any_rates(self, batch: Batch, has_members: NDArray) -> dict[str, NDArray]:
        """Steps with any extreme number at least those of one pair, and at most all the events."""
        sums = np.zeros((unequal_rates.PAIR_ROWS, batch.size))
        rules, scratch = self.for_kernel(batch, self.words)
        unequal_rates.sum_pairs(
            batch.targets, batch.others, batch.runs, batch.inside, rules, scratch, sums
        )
        crossings = np.where(has_members, sums[unequal_rates.CROSSINGS], np.nan)
        return {
            "lower": crossings / (1 + sums[unequal_rates.MEMBER_EVENTS]),
            "upper": crossings / (1 + sums[unequal_rates.MOST_CROSSINGS]),
        }

    def _by_chance(self, batch: Batch) -> tuple[NDArray, NDArray]:
        """The contagion fraction of independent sites, and the part of it that seasons give."""
        rates = np.zeros((len(batch.areas), chance.RATE_SLOTS))
        by_month = np.empty((2, chance.RATE_SLOTS))
        sums = np.zeros((chance.ROWS, batch.size))
        rules, scratch = self.for_kernel(batch, self.words)
        chance.sum_chances(
            batch.targets,
            batch.others,
            batch.runs,
            batch.inside,
            rules,
            scratch,
            self.months,
            rates,
            by_month,
            sums,
        )
        size = np.where(sums[chance.SIZE] > 0, sums[chance.SIZE], np.nan)
        by_chance = sums[chance.BY_CHANCE] / size
        return by_chance, by_chance - sums[chance.WITHOUT_SEASON] / size

    def seasonal_excess(self, batch: Batch) -> NDArray:
        return self._by_chance(batch)[1]

    def record_flags(self, records: Records) -> dict[Flag, NDArray]:
        present = records.valid > 0
        n_events = self.n_events(records)
        tied = records.table[:, bits.TIED_THRESHOLD] > 0
        if self.promise is not None:
            tied |= self.promise.shortfall(n_events, records.valid) > 1
        found = {
            Flag.too_few_replicates: ~present | (n_events < self.min_replicates),
            Flag.few_events: present & (n_events < flags.FEW_EVENTS),
            Flag.tied_threshold: present & tied,
            Flag.suspected_code: records.table[:, bits.SUSPECTED_CODE] > 0,
        }
        if self.years is not None:
            found[Flag.trend] = self.years.has_trend(records.table, self.words)
            found[Flag.dependent_years] = present & self.years.depend(records.table, self.words)
        if self.member_stretches is not None:
            differ = self.member_stretches.members_differ(records.table, self.words)
            found[Flag.members_differ] = present & differ
        return found

    def records_are_uneven(self, batch: Batch) -> NDArray:
        if not flags.may_be_uneven(batch.targets, batch.others):
            return np.zeros(batch.size, bool)
        rules, scratch = self.for_kernel(batch, self.words)
        rise = np.zeros(batch.size)
        uneven.rise_on_common_steps(
            batch.targets, batch.others, batch.runs, rules, scratch, flags.EVEN_SHARE, rise
        )
        return np.abs(rise) * np.sqrt(self.n_events(batch.targets)) > _LARGE_BIAS

    def ring_sums(self, batch: Batch, rings: Rings) -> NDArray:
        rules, scratch = self.for_kernel(batch, self.words)
        sums = np.zeros((batch.size, RINGS, RING_SUMS))
        maps.sum_rings(batch.targets, batch.others, batch.runs, rules, scratch, rings.points, sums)
        return sums

    def pairs(self, rows: Records, columns: Records, out: NDArray) -> None:
        maps.pairs(rows.table, columns.table, self.rules(self.words), out)

    def region_value(self, question: RegionQuestion) -> RegionValue:
        without_notes = question.records.table[:, : -bits.NOTE_WORDS]
        as_one_year = without_notes.reshape(len(without_notes), self.planes, self.words, 1)
        return self._regions(question, as_one_year).value()

    def _regions(self, question: RegionQuestion, rows: NDArray) -> CountedRegions:
        planes = Planes.of(question, rows)
        return CountedRegions(question.measure, planes, self.min_replicates, self.pool_gaps)

    # The jackknife and the permutation test

    @property
    def jackknife_shape(self) -> JackknifeShape:
        estimators = counted_samples.estimators(self.pool_gaps)
        samples = self.years.count if self.years else 0
        return JackknifeShape(samples, estimators, estimators - 1, self.has_skewed_errors)

    @property
    def _resampled_years(self) -> Years:
        assert self.years is not None, "the study was not made with resampled=True"
        return self.years

    def yearly_counts(self, table: NDArray) -> tuple[NDArray, NDArray]:
        counts = self._resampled_years.counts(aligned_rows(table), self.words)
        return counts[:, bits.EXTREME], counts[:, bits.VALID]

    def samples(self, batch: Batch, keep_shifts: bool) -> Samples:
        return counted_samples.of_indices(self, self._resampled_years, batch, keep_shifts)

    def ring_samples(self, batch: Batch, rings: Rings) -> Samples:
        dependence = self.ring_sums(batch, rings)[..., DEPENDENCE]
        estimate = np.sum(dependence * rings.weights, axis=1)
        return counted_samples.of_rings(self, self._resampled_years, batch, rings, estimate)

    def region_samples(self, question: RegionQuestion) -> Samples:
        years = self._resampled_years
        by_year = years.with_axes(self.by_year(question.records, years).table)
        regions = self._regions(question, by_year)
        samples = self._samples_of(regions, question)
        if regions.records_differ:  # as in ``fixed_counts.allowing_for_loose_counts``
            if_fixed = self.as_if_counts_were_fixed()._samples_of(regions, question)
            samples = with_larger_errors(samples, if_fixed, where=True)
        return samples

    def _samples_of(self, regions: CountedRegions, question: RegionQuestion) -> Samples:
        years = self._resampled_years
        records = question.records
        if self.of_members is not None or regions.has_free_counts:
            of_given = self.growth(records.pick(question.given), years)
            of_members = (self.of_members or self).growth(records.pick(question.region), years)
            samples = regions.samples(regions.factor_site_by_site(of_given, of_members))
            return samples._replace(most=len(question.region) if self.has_skewed_errors else None)
        sites = np.union1d(question.region, question.given)
        by_quantile = self.count_is_fixed(records)[sites].all()
        return regions.samples(regions.quantile_factor() if by_quantile else 1.0)

    def p_values(self, batch: Batch, permutations: int, seed: int) -> NDArray:
        return counted_samples.p_values(self, self._resampled_years, batch, permutations, seed)
