"""Apply a rule to an array, a few sites at a time, so that its work stays in the cache."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine import on_threads
from ..._field.values import missing
from ..._kernels.extremes.spells import keep_spells
from ..._measures.threshold_review import ThresholdReview
from ..._messages import warn
from ..._sources.passes import Passes
from ..slabs import slabs
from .rules import Marks, Rule

_SLAB_VALUES = 2**18
_FEWEST_SITES = 8  # of a slab, so that a line of the cache is not read for one value
# For each step with data. Gaps that are this frequent lower the contagion of spells by about 0.01.
_MOST_GAPS = 0.02


@dataclass(frozen=True, kw_only=True)
class Spells:
    """Which extreme steps stay."""

    follows: NDArray  # whether each step comes right after the one before it
    shortest: int
    onset: bool

    def doubts(self, known: NDArray) -> frozenset[str]:
        """About records on (site, step). A long gap cuts no more spells than a short one."""
        if known.all():
            return frozenset()
        gaps = np.count_nonzero(known[:, :-1] & ~known[:, 1:] & self.follows[1:], axis=1)
        inner_gaps = gaps - 1  # one may be the end of the record
        if not np.any(inner_gaps > _MOST_GAPS * np.count_nonzero(known, axis=1)):
            return frozenset()
        return frozenset(
            [
                "At some sites, frequent gaps cut the spells short, which can lower contagion. "
                "Leave out those sites, or leave out spell and onset."
            ]
        )


class _Findings(NamedTuple):
    """What a slab holds that the user may have to hear of."""

    codes: NDArray  # that are suspected to stand for gaps
    passes: Passes | None
    doubts: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class ExtremesJob:
    """Turns values on (..., record axes...) into 1, 0 and NaN."""

    rule: Rule
    spells: Spells | None
    review: ThresholdReview | None
    record_axes: int
    order: NDArray | None  # the steps of a record in the order of time, unless they are so stored
    threaded: bool

    def __call__(self, values: NDArray, *beside: NDArray) -> NDArray:
        out = np.empty_like(values, np.float32)
        if out.size == 0:  # an empty chunk
            return out
        site_axes = values.ndim - self.record_axes
        steps = math.prod(values.shape[site_axes:])
        places = slabs(values.shape[:site_axes], max(_SLAB_VALUES // steps, _FEWEST_SITES))
        tasks = [partial(self._fill, values, beside, out, place) for place in places]
        found = on_threads.run(tasks) if self.threaded else [task() for task in tasks]
        self._warn_of(found)
        return out

    def _warn_of(self, found: list[_Findings]) -> None:
        missing.warn_of_codes(np.concatenate([one.codes for one in found]))
        if self.review is not None:
            self.review.judge([one.passes for one in found if one.passes is not None])
        for doubt in sorted({doubt for one in found for doubt in one.doubts}):
            warn(doubt)

    def _fill(
        self, values: NDArray, beside: tuple[NDArray, ...], out: NDArray, place: tuple[Any, ...]
    ) -> _Findings:
        target = out[*place, ...]
        # Copying in the stored order first is quicker than turning the axes at once.
        records = self._by_site(np.array(values[*place, ...], order="K"))
        others = [self._beside(array, values.shape, place) for array in beside]
        marks = self.rule.mark(records, *others)
        findings = self._findings(records, marks)
        if self.spells is not None:
            spells = self.spells
            keep_spells(marks.extreme, spells.follows, spells.shortest, spells.onset)

        result = marks.extreme.astype(np.float32)
        np.copyto(result, np.nan, where=~marks.known)
        if self.order is not None:
            result[:, self.order] = result.copy()
        target[...] = result.reshape(target.shape)
        return findings

    def _findings(self, records: NDArray, marks: Marks) -> _Findings:
        ranges = missing.ranges(records.T, 1)
        passes = None
        if self.review is not None:
            valid = np.count_nonzero(marks.known, axis=1)
            used = valid >= self.review.fewest_valid
            passed = np.count_nonzero(marks.extreme, axis=1)
            passes = Passes.of_sites(passed[used], valid[used], ranges[used, 0], ranges[used, 1])
        doubts = marks.doubts
        if self.spells is not None:
            doubts |= self.spells.doubts(marks.known)
        return _Findings(missing.suspected_codes(ranges), passes, doubts)

    def _by_site(self, slab: NDArray) -> NDArray:
        """On (site, step), in the order of time."""
        steps = math.prod(slab.shape[slab.ndim - self.record_axes :])
        records = np.ascontiguousarray(slab, slab.dtype.newbyteorder("=")).reshape(-1, steps)
        if self.order is None or steps == 1:
            return records
        return np.take(records, self.order, axis=1)

    def _beside(self, array: NDArray, shape: tuple[int, ...], place: tuple[Any, ...]) -> NDArray:
        """Another array's part of a slab, with one row or column where it is the same in all."""
        slab = np.broadcast_to(array, shape)[*place, ...]
        site_axes = slab.ndim - self.record_axes
        if not any(slab.strides[site_axes:]):
            slab = slab[(slice(None),) * site_axes + (slice(1),) * self.record_axes]
        elif not any(slab.strides[:site_axes]):
            slab = slab[(slice(1),) * site_axes]
        return self._by_site(slab)
