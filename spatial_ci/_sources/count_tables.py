"""Tables with one bit for each step, and the counts that the kernels take from them."""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._engine import Engine
from .._field.field import Field
from .._kernels.counts import maps, pooled, unequal_rates
from .._kernels.counts.bits import move_bits
from .._kernels.counts.planes import Rules, Scratch
from .._kernels.members import MemberList
from .._kernels.records import Records, aligned_rows, aligned_zeros
from .._kernels.vectors.words import WORDS
from . import bits, flags
from .counted_events import Events
from .marked import Packer
from .marking import Marker
from .promised import Promise
from .source import Batch, Table
from .years import Years


@dataclass(frozen=True)
class CountTables:
    """What the estimates and the jackknife of ``Counts`` share. ``bits`` has the layout."""

    marker: Marker | Packer
    promise: Promise | None
    min_replicates: int
    pool_gaps: bool  # whether a set uses steps that are not complete
    lag_moves: tuple[NDArray, ...]  # for each lag of the span, from later steps to the target's
    # Those of a second field, if that holds the members.
    of_members: "CountTables | None" = dataclasses.field(default=None, kw_only=True)
    # Whether the thresholds are quantiles, even if those promise no count on these steps.
    has_quantiles: bool = dataclasses.field(default=False, kw_only=True)
    takes_counts_as_fixed: bool = dataclasses.field(default=False, kw_only=True)

    @property
    def words(self) -> int:
        """The length of a plane by step."""
        return self.marker.plane_words

    @property
    def planes(self) -> int:
        return bits.PLANES_WITH_LAG if self.lag_moves else bits.OWN_PLANES

    def count_is_fixed(self, records: Records) -> NDArray:
        """Whether a quantile sets each site's number of extreme steps."""
        if self.takes_counts_as_fixed:
            return np.ones(len(records.table), bool)
        if self.promise is None:
            return np.zeros(len(records.table), bool)
        return self.promise.is_kept(self.n_events(records), records.valid)

    def count_is_loose(self, records: Records) -> NDArray:
        """Whether a quantile steers a count without fixing it, as after a selection of steps."""
        return self.has_quantiles & (records.valid > 0) & ~self.count_is_fixed(records)

    def as_if_counts_were_fixed(self) -> Self:
        """At every site whose threshold is a quantile, in both fields."""
        of_members = self.of_members and self.of_members.as_if_counts_were_fixed()
        fixed = self.has_quantiles
        return dataclasses.replace(self, takes_counts_as_fixed=fixed, of_members=of_members)

    def growth(self, records: Records, years: Years) -> NDArray:
        """The share by which a quantile would raise each count without a year, on (site, year).

        It keeps the events in proportion to the steps that are left. Other thresholds stay put.
        """
        counts = years.counts(records.table, self.words)
        whole = counts.sum(axis=-1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            left = (whole - counts) / whole
            growth = left[:, bits.VALID] / left[:, bits.EXTREME] - 1
        moves = self.count_is_fixed(records)[:, None] & np.isfinite(growth)
        return np.ascontiguousarray(np.where(moves, growth, 0.0))

    @property
    def has_equal_rates(self) -> bool:
        """Whether members are meant to be extreme as often as the target."""
        return self.of_members is None and self.promise is not None and len(self.lag_moves) <= 1

    @property
    def has_skewed_errors(self) -> bool:
        """Two fields often share few events, so that an estimate lies near its limit of 0."""
        return self.of_members is not None

    def rules(self, plane_words: int) -> Rules:
        member_plane = bits.MEMBER_EXTREME if self.lag_moves else bits.EXTREME
        return Rules(plane_words, member_plane * plane_words, self.min_replicates)

    def for_kernel(self, batch: Batch, plane_words: int) -> tuple[Rules, Scratch]:
        others = len(batch.areas)
        events = np.empty(others, np.int64)
        masks = aligned_zeros((2, plane_words), np.dtype(np.uint64))
        return self.rules(plane_words), Scratch(MemberList.for_sites(others), events, masks)

    def table(self, engine: Engine, field: Field, sites: NDArray | None = None) -> Table:
        arrays = [field.values]
        if field.thresholds is not None:
            arrays.append(field.arranged_thresholds)
        rows = engine.tabulate_in_parts(arrays, len(field.kept_dims), self.marker, sites)
        return Table(rows, code_flags=np.zeros(1, flags.DTYPE))  # the rows hold a note of codes

    def records(self, table: NDArray) -> Records:
        table = aligned_rows(table)
        valid = bits.count_in_plane(table, bits.VALID, self.words)
        valid[valid < self.min_replicates] = 0
        if self.lag_moves:
            table = self._with_member_planes(table)
        return Records.of(table, valid, self.marker.steps)

    def _with_member_planes(self, table: NDArray) -> NDArray:
        """As a member, a site is extreme if it is on any lagged step, and valid if it is on all."""
        words = self.words
        own_words = bits.OWN_PLANES * words
        row_words = bits.PLANES_WITH_LAG * words + bits.NOTE_WORDS
        out = aligned_zeros((len(table), row_words), table.dtype)
        out[:, :own_words] = table[:, :own_words]
        out[:, -bits.NOTE_WORDS :] = table[:, -bits.NOTE_WORDS :]

        extreme = bits.plane(out, bits.MEMBER_EXTREME, words)
        valid = bits.plane(out, bits.MEMBER_VALID, words)
        valid[:] = ~np.uint64(0)
        for moves in self.lag_moves:
            moved = np.zeros((len(table), own_words), table.dtype)
            move_bits(table, bits.moves_for_planes(moves, bits.OWN_PLANES, words, words), moved)
            extreme |= bits.plane(moved, bits.EXTREME, words)
            valid &= bits.plane(moved, bits.VALID, words)
        extreme &= valid
        return out

    def n_events(self, records: Records) -> NDArray:
        return bits.count_in_plane(records.table, bits.EXTREME, self.words)

    def by_year(self, records: Records, years: Years) -> Records:
        return records._replace(table=years.by_year(records.table, self.words, self.planes))

    def totals(self, batch: Batch) -> NDArray:
        """A kernel's summary, on (row, target)."""
        totals = np.zeros((maps.ROWS, batch.size))
        maps.summarise(*batch, *self.for_kernel(batch, self.words), totals)
        return totals

    def mean_of_members(self, batch: Batch, values: NDArray) -> NDArray:
        """For each target, from a value for each of the batch's others."""
        means = np.zeros(batch.size)
        rules, scratch = self.for_kernel(batch, self.words)
        unequal_rates.mean_of_members(
            batch.targets, batch.others, batch.runs, rules, scratch, values.astype(float), means
        )
        return means

    def extra_site(self, batch: Batch) -> NDArray:
        """1 where the target is one more site of the joint set, and 0 where it is a member."""
        return np.where(batch.inside & (not self.lag_moves), 0, 1)

    def events(self, batch: Batch, totals: NDArray) -> tuple[Events, NDArray]:
        """What each target's stability follows from, and the number of steps behind that."""
        events = Events.in_summary(totals)
        complete = totals[maps.COMPLETE]
        if not self.pool_gaps:
            return events, complete
        pool = self.pool(batch)[:, 0]
        of_pool = Events.of_pool(pool, totals[maps.SIZE], self.extra_site(batch))
        steps = np.maximum(pool[pooled.STEPS], complete)
        return events.replaced(steps > complete, of_pool), steps

    def pool(self, batch: Batch, years: Years | None = None) -> NDArray:
        """Pooled counts on (row, sample, target): of the whole record, then without each year."""
        targets = batch.targets
        others = batch.others
        plane_words = self.words
        padded_years = WORDS
        samples = 1
        if years is not None:
            targets = self.by_year(targets, years)
            others = self.by_year(others, years)
            plane_words = years.plane_words
            padded_years = years.padded_count
            samples += years.count
        rules, scratch = self.for_kernel(batch, plane_words)
        tally = pooled.Tally.of(len(batch.areas), padded_years)
        out = np.zeros((batch.size, samples, pooled.ROWS))
        pooled.summarise(targets, others, batch.runs, batch.inside, rules, scratch, tally, out)
        return out.T
