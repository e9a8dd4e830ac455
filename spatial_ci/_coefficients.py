"""The two sources of extremal coefficients: estimates from ranks, and exact M4 values.

Both turn a block of the field into a table with one row per site, and answer the same questions
about such tables, so every index is written once for both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _scores
from ._kernels import estimator, lanes, maps, ranks, sets, summary
from ._kernels.members import Runs
from ._messages import one_of, whole_number


def _aligned(table: NDArray) -> NDArray:
    """A table as the kernels want it; one that crossed a network is read-only and unaligned."""
    if table.flags.c_contiguous and table.flags.writeable and table.ctypes.data % 64 == 0:
        return table
    copy = _scores.blank_table(table.shape, table.dtype)
    copy[...] = table
    return copy


class Records(NamedTuple):
    """A table of sites, ready for the kernels."""

    table: NDArray
    valid: NDArray  # valid replicates of each site; 0 where it is unusable
    credit: NDArray  # 1 where the jackknife withheld a valid replicate
    full: int  # the length of a record without gaps

    def pick(self, sites: NDArray | slice) -> "Records":
        table = self.table[sites] if isinstance(sites, slice) else _aligned(self.table[sites])
        return Records(table, self.valid[sites], self.credit[sites], self.full)


@dataclass(frozen=True)
class Estimate:
    """Coefficients estimated from block maxima."""

    time_order: NDArray  # of each replicate
    min_replicates: int
    lower_tail: bool
    corrected: bool
    capped: bool = True  # whether a corrected set's coefficient stops at its size

    @classmethod
    def checked(
        cls, time_order: NDArray, min_replicates: int, tail: str, method: str = "paper"
    ) -> "Estimate":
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
        return _scores.table_layout(self.replicates)

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        _scores.rank_into(values, table, self.lower_tail)

    def count(self, table: NDArray) -> tuple[NDArray, NDArray]:
        """Each site's valid replicates, and whether they differ."""
        valid, varies = np.empty(len(table), np.int64), np.empty(len(table), bool)
        ranks.count_valid(table, valid, varies)
        return valid, varies

    def records(self, table: NDArray) -> Records:
        table = _aligned(table.reshape(-1, table.shape[-1]))
        valid, varies = self.count(table)
        valid *= varies & (valid >= self.min_replicates)
        return Records(table, valid, np.zeros(len(table), np.uint8), self.replicates)

    def summarise(self, own: Records, sources: Records, areas: NDArray, runs: Runs) -> NDArray:
        """The rows of ``_kernels.summary`` for every target."""
        return self.summaries(own, sources, areas, runs, self.corrected)[-1]

    def summaries(
        self,
        own: Records,
        sources: Records,
        areas: NDArray,
        runs: Runs,
        corrected: bool,
        joint: bool = True,
    ) -> NDArray:
        """The paper's summary and then, if asked for, the corrected one."""
        out = np.zeros((1 + corrected, summary.ROWS, len(own.table)))
        room = len(sources.table) + lanes.SHORT
        withheld = self.replicates - own.full
        maps.summarise_ranks(
            *own[:3],
            *sources[:3],
            areas,
            runs,
            own.full,
            self.min_replicates,
            self.min_replicates - withheld if joint else own.full + 1,
            np.empty(room, np.int64),
            np.empty(room, np.uint32),
            np.empty((len(out), room)),
            np.empty(room, np.int64),
            np.empty((1, own.table.shape[1]), own.table.dtype),
            out,
        )
        return out

    def pairs(self, own: Records, sources: Records, out: NDArray) -> None:
        everyone = np.arange(len(sources.table), dtype=np.uint32)
        gapless = bool(np.isin(sources.valid, (0, own.full)).all())
        rules = own.full, self.min_replicates, self.corrected
        shared = np.empty(len(everyone), np.int64)
        sets.pairs_from_ranks(*own[:2], *sources[:2], *rules, everyone, gapless, shared, out)

    @property
    def _set_method(self) -> int:
        if not self.corrected:
            return estimator.PAPER
        return estimator.CORRECTED if self.capped else estimator.LOOSELY_CAPPED

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> NDArray:
        """Coefficients, and complete counts, of ``base`` plus each one of ``others``."""
        out, slots = np.full((2, len(others)), np.nan), records.table.shape[1]
        scratch = np.zeros((2, slots)), np.empty((1, slots), records.table.dtype)
        sets.extensions_from_ranks(*records[:2], base, others, self._set_method, *scratch, out)
        return out

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        """The coefficient of each subset of ``sites``, indexed by bit pattern."""
        out = np.full(2 ** len(sites), np.nan)
        scratch = np.empty(len(sites) + 1, np.uint32), np.empty_like(records.table[:1])
        sets.subsets_from_ranks(*records[:2], sites, self._set_method, *scratch, out)
        return out


@dataclass(frozen=True)
class Exact:
    """Coefficients of an M4 model, whose table holds each site's weights."""

    patterns: int
    min_replicates = 0

    @property
    def table_layout(self) -> tuple[int, np.dtype]:
        return self.patterns, np.dtype(float)

    def tabulate(self, values: NDArray, table: NDArray) -> None:
        table[...] = np.moveaxis(values.reshape(self.patterns, *values.shape[-2:]), 0, -1)

    def records(self, table: NDArray) -> Records:
        table = _aligned(table.reshape(-1, self.patterns))
        return Records(table, np.ones(len(table), np.int64), np.zeros(len(table), np.uint8), 1)

    def summarise(self, own: Records, sources: Records, areas: NDArray, runs: Runs) -> NDArray:
        out = np.zeros((summary.ROWS, len(own.table)))
        room = len(sources.table) + lanes.SHORT
        scratch = np.empty(room, np.int64), np.empty(room, np.uint32), np.empty(self.patterns)
        maps.summarise_weights(*own[:2], *sources[:2], areas, runs, *scratch, out)
        return out

    def pairs(self, own: Records, sources: Records, out: NDArray) -> None:
        sets.pairs_from_weights(own.table, sources.table, out)

    def extensions(self, records: Records, base: NDArray, others: NDArray) -> NDArray:
        highest = records.table[base].max(axis=0, initial=0)
        coefficients = np.maximum(records.table[others], highest).sum(axis=1)
        return np.stack([coefficients, np.zeros(len(others))])

    def subsets(self, records: Records, sites: NDArray) -> NDArray:
        out = np.zeros(2 ** len(sites))
        sets.subsets_from_weights(records.table[sites], np.empty_like(out), out)
        return out


Source = Estimate | Exact
