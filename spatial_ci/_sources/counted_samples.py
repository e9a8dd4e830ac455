"""The jackknife and the permutation test of counts, whose unit is the year."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._kernels.counts import jackknife, maps, significance, unequal_rates
from .._kernels.rings import Rings
from . import bits, fixed_counts
from .count_tables import CountTables
from .counted_events import Events
from .jackknife import Samples
from .source import JACKKNIFED, RING_DEPENDENCE, Batch, by_quantity
from .years import Years

_NO_RINGS = Rings(np.empty((0, 3)), np.empty((0, 0)))


def _tallies(tables: CountTables, years: Years, batch: Batch, rings: Rings) -> NDArray:
    """On (row of the tally, year, target)."""
    rules, scratch = tables.for_kernel(batch, years.plane_words)
    yearly_scratch = np.empty((jackknife.SCRATCH_ROWS, years.padded_count), np.uint64)
    tallies = np.zeros((batch.size, jackknife.YEARLY_ROWS, years.padded_count))
    jackknife.tally_years(
        tables.by_year(batch.targets, years),
        tables.by_year(batch.others, years),
        batch.runs,
        batch.inside,
        rules,
        scratch,
        tables.count_is_fixed(batch.targets),
        rings,
        yearly_scratch,
        tallies,
    )
    return np.ascontiguousarray(tallies[..., : years.count].transpose(1, 2, 0))


def estimators(pool_gaps: bool) -> int:
    """Pooling may overstate what missing sites add, so limits also allow that they add nothing.

    That is the first estimator. The last is the one that is reported.
    """
    return 2 if pool_gaps else 1


def of_indices(tables: CountTables, years: Years, batch: Batch, keep_shifts: bool) -> Samples:
    """Contagion and stability without each year."""
    samples_of = partial(_of_indices, years=years, batch=batch, keep_shifts=keep_shifts)
    return fixed_counts.allowing_for_loose_counts(samples_of, tables, years, batch)


def _of_indices(tables: CountTables, years: Years, batch: Batch, keep_shifts: bool) -> Samples:
    totals = tables.totals(batch)
    size = totals[maps.SIZE]
    events, steps = tables.events(batch, totals)
    enough = (steps >= tables.min_replicates) & (events.hits > 0)
    stability = np.where(enough, events.stability, np.nan)
    estimates = by_quantity(contagion=totals[maps.CONTAGION], stability=stability)
    estimates = np.where(size > 0, estimates, np.nan)

    tallies = _tallies(tables, years, batch, _NO_RINGS)
    events_left = Events.in_summary(totals).without_each_year(tallies)
    is_pooled = steps > totals[maps.COMPLETE]
    factors = np.ones((estimators(tables.pool_gaps), *estimates.shape))  # of the reported estimator
    if is_pooled.any():
        pool = tables.pool(batch, years)
        extra_site = tables.extra_site(batch)
        events_left = events_left.replaced(is_pooled, Events.of_pool(pool[:, 1:], size, extra_site))
        unextended = Events.of_pool(pool[:, 0], size, extra_site, extended=False)
        extension = np.where(is_pooled, events.any_site / unextended.any_site, 1)
        factors[0, JACKKNIFED.index("stability")] = extension

    # Without the year, quantiles would have kept each site's count in proportion.
    whole = events.relative_stability(size)
    ratio = np.where(whole > 0, events_left.relative_stability(size) / whole, 1)
    count_is_fixed = tables.count_is_fixed(batch.targets)
    left_out = by_quantity(
        contagion=tallies[jackknife.YEARLY_CONTAGION],
        stability=np.where(count_is_fixed, stability * ratio, events_left.stability),
    )
    site_by_site = fixed_counts.moves_each_threshold(tables, years, batch, totals)
    if site_by_site.any():
        target_growth = tables.growth(batch.targets, years)
        moved = _tallies_site_by_site(tables, years, batch, _NO_RINGS, target_growth)
        grown = events_left.grown(
            target_growth.T,
            moved[unequal_rates.GROWTH_OF_MEMBERS],
            moved[unequal_rates.GROWTH_OF_SHARED],
            events.widening(size, tables.n_events(batch.targets) / batch.targets.valid),
        )
        of_each = by_quantity(contagion=moved[unequal_rates.CONTAGION], stability=grown.stability)
        left_out = np.where(site_by_site, of_each, left_out)
    used = by_quantity(
        contagion=tallies[jackknife.YEARLY_EVENTS] > 0, stability=events_left.hits < events.hits
    )

    samples = Samples.of(
        JACKKNIFED,
        factors * estimates,
        [(factors * left_out[:, None], used[:, None])],
        used.sum(axis=0),
        kept_shifts=len(left_out) if keep_shifts else 0,
    )
    most = by_quantity(contagion=size, stability=size + 1) if tables.has_skewed_errors else None
    return samples._replace(reported=len(factors) - 1, spans_estimators=tables.pool_gaps, most=most)


def _tallies_site_by_site(
    tables: CountTables, years: Years, batch: Batch, rings: Rings, target_growth: NDArray
) -> NDArray:
    """On (row of the tally, year left out, target), where each site's threshold moves alone."""
    of_members = tables.of_members or tables
    rules, scratch = tables.for_kernel(batch, years.plane_words)
    tallies = np.zeros((batch.size, unequal_rates.YEARLY_ROWS, years.count))
    unequal_rates.tally_years(
        tables.by_year(batch.targets, years),
        tables.by_year(batch.others, years),
        batch.runs,
        batch.inside,
        rules,
        scratch,
        target_growth,
        of_members.growth(batch.others, years),
        rings,
        np.empty((2, years.padded_count), np.uint64),
        tallies,
    )
    return tallies.transpose(1, 2, 0)


def of_rings(
    tables: CountTables, years: Years, batch: Batch, rings: Rings, estimate: NDArray
) -> Samples:
    """The rings' weighted tail dependence, whose ``estimate`` is known, without each year."""
    samples_of = partial(_of_rings, years=years, batch=batch, rings=rings, estimate=estimate)
    return fixed_counts.allowing_for_loose_counts(samples_of, tables, years, batch)


def _of_rings(
    tables: CountTables, years: Years, batch: Batch, rings: Rings, estimate: NDArray
) -> Samples:
    tallies = _tallies(tables, years, batch, rings)
    left_out = tallies[jackknife.YEARLY_CONTAGION]
    site_by_site = fixed_counts.moves_each_threshold(tables, years, batch, tables.totals(batch))
    if site_by_site.any():
        target_growth = tables.growth(batch.targets, years)
        moved = _tallies_site_by_site(tables, years, batch, rings, target_growth)
        left_out = np.where(site_by_site, moved[unequal_rates.CONTAGION], left_out)
    used = tallies[jackknife.YEARLY_EVENTS] > 0
    # The new axes are for the one estimator and the one quantity.
    return Samples.of(
        (RING_DEPENDENCE,),
        estimate[None, None],
        [(left_out[:, None, None], used[:, None, None])],
        used.sum(axis=0)[None],
        kept_shifts=len(left_out),
    )


def p_values(
    tables: CountTables, years: Years, batch: Batch, permutations: int, seed: int
) -> NDArray:
    """Move the target's years, which keeps runs of extreme steps and the season."""
    # The first order is the observed one.
    orders = np.tile(np.arange(years.count, dtype=np.uint32), (permutations + 1, 1))
    orders[1:] = np.random.default_rng(seed).permuted(orders[1:], axis=1)

    rules, scratch = tables.for_kernel(batch, years.plane_words)
    step_scratch = np.empty((2, bits.WORD_BITS * years.words, years.padded_count), np.int32)
    year_scratch = np.empty((2, years.padded_count, years.padded_count), np.int64)
    found = np.full(batch.size, np.nan)
    significance.p_values(
        tables.by_year(batch.targets, years),
        tables.by_year(batch.others, years),
        batch.runs,
        rules,
        scratch,
        orders,
        step_scratch,
        year_scratch,
        found,
    )
    return found
