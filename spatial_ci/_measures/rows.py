"""One row of floats for each site, which carries estimates and their jackknife to a later job.

Only this module knows where in a row a value lies; everything else asks by name.

    | values | known | jackknife | padding || carried | replicates | near ceiling | padding |
    |<------ summed by smoothing --------->||<------------ the site's own --------------->|

A value that is unknown is held as 0, with 0 in its slot of ``known``. So the sum of some rows
holds each value's sum and its count. The jackknife lies on (sample, estimator, quantity), where
sample 0 holds the estimates and the others the shifts. Each half is padded to whole vectors.

A known value whose error is undefined has shifts of NaN, and so has every mean that takes it in.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import Engine
from .._engine.protocol import Array
from .._kernels.shifts import ShiftSums
from .._kernels.vectors.lanes8 import EIGHT
from .._sources.jackknife import FEWEST_REPLICATES, ROUNDING, JackknifeShape, Samples

ROWS = "rows"  # the name under which a job returns them


def whole_vectors(slots: int) -> int:
    """A number of slots, rounded up to what ``sums_around`` can add."""
    return math.ceil(slots / EIGHT) * EIGHT


class _Slots(NamedTuple):
    """Where each part of a row lies."""

    values: slice
    known: slice
    jackknife: slice
    carried: slice
    replicates: slice
    spans_estimators: slice


def _consecutive(start: int, *lengths: int) -> list[slice]:
    slices = []
    for length in lengths:
        slices.append(slice(start, start + length))
        start += length
    return slices


@dataclass(frozen=True, kw_only=True)
class RowLayout:
    """What the rows hold."""

    averaged: tuple[str, ...]  # the values that smoothing averages
    essential: str  # the one of them without which a site takes no part
    carried: tuple[str, ...] = ()  # values that stay the site's own
    jackknifed: tuple[str, ...] = ()  # the averaged values that have a jackknife
    jackknife_shape: JackknifeShape = JackknifeShape(samples=0)

    @property
    def _jackknife_axes(self) -> tuple[int, int, int]:
        shape = self.jackknife_shape
        return 1 + shape.samples, shape.estimators, len(self.jackknifed)

    @cached_property
    def _slots(self) -> _Slots:
        values = len(self.averaged)
        quantities = len(self.jackknifed)
        summed = _consecutive(0, values, values, math.prod(self._jackknife_axes))
        start = whole_vectors(summed[-1].stop)
        return _Slots(*summed, *_consecutive(start, len(self.carried), quantities, quantities))

    @property
    def summed_slots(self) -> int:
        """How many of a row's first slots smoothing sums."""
        return self._slots.carried.start

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((float, (whole_vectors(self._slots.spans_estimators.stop),)))

    def _value_slot(self, name: str) -> int:
        return self._slots.values.start + self.averaged.index(name)

    def _known_slot(self, name: str) -> int:
        return self._slots.known.start + self.averaged.index(name)

    def _jackknife(self, rows: NDArray) -> NDArray:
        """A view on (site, sample, estimator, quantity)."""
        return rows[:, self._slots.jackknife].reshape(len(rows), *self._jackknife_axes)

    def pack(self, values: Mapping[str, NDArray]) -> NDArray:
        """Rows on (site, slot) that hold the averaged and carried values."""
        rows = np.zeros((len(values[self.essential]), *self.dtype.shape))
        for name in self.averaged:
            known = np.isfinite(values[name])
            rows[:, self._value_slot(name)] = np.where(known, values[name], 0)
            rows[:, self._known_slot(name)] = known
        for slot, name in enumerate(self.carried, self._slots.carried.start):
            rows[:, slot] = values[name]
        return rows

    def pack_samples(self, rows: NDArray, samples: Samples, factors: Mapping[str, NDArray]) -> None:
        """Add the jackknife. A factor for each quantity brings it to the units of its value."""
        assert samples.quantities == self.jackknifed
        rows[:, self._slots.replicates] = samples.replicates.T
        rows[:, self._slots.spans_estimators] = np.transpose(samples.spans_estimators)
        jackknife = self._jackknife(rows)
        jackknife[:, 0] = np.moveaxis(samples.estimates, -1, 0)
        jackknife[:, 1:] = samples.sums.shifts.reshape(jackknife[:, 1:].shape)
        jackknife *= np.stack([factors[name] for name in self.jackknifed], axis=-1)[:, None, None]

        # These masks lie on (site, 1, estimator, quantity).
        known = np.isfinite(jackknife[:, :1])
        too_few = (samples.replicates.T < FEWEST_REPLICATES)[:, None, None]
        undefined = too_few | ~np.isfinite(jackknife).all(axis=1, keepdims=True)
        np.copyto(jackknife[:, 1:], np.nan, where=undefined)
        np.copyto(jackknife, 0, where=~known)

    def usable(self, rows: NDArray) -> NDArray:
        """Whether each site takes part in smoothing."""
        return rows[:, self._known_slot(self.essential)] > 0

    def mean(self, own: NDArray, around: NDArray) -> NDArray:
        """The mean of each row and of those whose sum is ``around``; what was unknown stays so."""
        slots = self._slots
        rows = own.copy()
        rows[:, : self.summed_slots] += around
        counts = np.maximum(rows[:, slots.known], 1)
        rows[:, slots.values] /= counts
        rows[:, slots.known] = own[:, slots.known]
        if self.jackknifed:
            of_quantities = counts[:, [self.averaged.index(name) for name in self.jackknifed]]
            self._jackknife(rows)[...] /= of_quantities[:, None, None]
        return rows

    def value(self, rows: Array, name: str) -> Array:
        """An averaged or carried value, with NaN where it is unknown. The rows may be a table."""
        if name in self.carried:
            return rows[..., self._slots.carried.start + self.carried.index(name)]
        known = rows[..., self._known_slot(name)] > 0
        return np.where(known, rows[..., self._value_slot(name)], np.nan)

    def with_values(self, engine: Engine, table: Array, maps: Mapping[str, Array]) -> Array:
        """A table in which maps replace the averaged values, wherever both are known."""
        slots = []
        for name in self.averaged:
            old = table[..., self._value_slot(name)]
            known = table[..., self._known_slot(name)]
            slots.append(np.where(np.isnan(maps[name]), old, maps[name] * known)[..., None])
        return engine.join_slots([*slots, table[..., self._slots.values.stop :]])

    def samples(self, rows: NDArray) -> Samples:
        """The jackknife again, in the units of the values."""
        jackknife = self._jackknife(rows)
        known = np.stack([rows[:, self._known_slot(name)] > 0 for name in self.jackknifed])
        estimates = np.where(known, np.moveaxis(jackknife[:, 0], 0, -1), np.nan)
        shifts = jackknife[:, 1:].reshape(len(rows), self.jackknife_shape.samples, -1)
        squares = np.zeros((len(rows), shifts.shape[-1]))
        total = np.zeros_like(squares)
        for shift in np.moveaxis(shifts, 1, 0):  # in a fixed order, whatever the size of the tile
            squares += shift * shift
            total += shift

        # A smoothed value also moves with years that only the neighbours use. The shifts are
        # centred over all those years, so only a share of their sum counts for the site's own.
        replicates = rows[:, self._slots.replicates]
        own = np.tile(replicates, self.jackknife_shape.estimators)
        moving = np.sum(np.abs(shifts) > ROUNDING, axis=1)
        used_sum = total * np.sqrt(own / np.maximum(np.maximum(own, moving), 1))
        return Samples(
            self.jackknifed,
            estimates,
            ShiftSums(squares.T, used_sum.T, shifts),
            replicates=replicates.T,
            reported=self.jackknife_shape.reported,
            spans_estimators=rows[:, self._slots.spans_estimators].T > 0,
            most=1.0 if self.jackknife_shape.skewed else None,
        )
