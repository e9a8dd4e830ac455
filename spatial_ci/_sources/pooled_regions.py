"""The measures of whole regions, counted on steps on which only some of their sites are valid.

Each count of steps with any, or all, of a region's sites extreme is extended to the whole region by
the equation in ``_kernels/counts/pooled.py``. Results lie along *samples*: first the whole record,
and then the record without each year. With ``extended=False`` the counts stay as they were
observed, as if the missing sites would have changed none.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.counts import pooled
from . import bits
from .region_planes import Planes

_BITS_AT_ONCE = 2**24


class Pooled(NamedTuple):
    """A measure as a sum of ratios, each on (ratio, sample)."""

    numerators: NDArray
    denominators: NDArray


class _Tally(NamedTuple):
    """How many of some sites are extreme, and how many valid, on each step."""

    extreme: NDArray
    valid: NDArray
    size: int
    years: int
    extended: bool

    @classmethod
    def of(cls, extreme: NDArray, valid: NDArray, extended: bool) -> "_Tally":
        """From planes on (site, word, year)."""
        sites, _, years = valid.shape
        return cls(_sum_over_sites(extreme), _sum_over_sites(valid), sites, years, extended)

    @property
    def is_used(self) -> NDArray:
        """One site alone says nothing of how several go together."""
        return self.valid >= min(self.size, 2)

    @property
    def has_any(self) -> NDArray:
        return self.extreme > 0

    @property
    def has_all(self) -> NDArray:
        return self.extreme == self.valid

    def by_sample(self, steps: NDArray) -> NDArray:
        """How many of some steps each sample has."""
        return _by_sample(np.bincount(self._year_of(np.flatnonzero(steps)), minlength=self.years))

    def mean_events(self, steps: NDArray) -> NDArray:
        """The extreme steps that a site without gaps would have among some steps."""
        return self._shares(steps)[0].sum(axis=1)

    def whole_count(self, hits: NDArray, steps: NDArray) -> NDArray:
        """How many of some steps would be ``hits`` if every site were valid."""
        observed = self.by_sample(hits & steps).astype(float)
        if not self.extended:
            return observed
        shares, counts = self._shares(steps)
        coefficients = np.empty(len(shares))
        pooled.solve_each(shares, np.log(counts.astype(float)), self.size, observed, coefficients)
        return np.minimum(coefficients * shares.sum(axis=1), self.by_sample(steps))

    def _shares(self, steps: NDArray) -> tuple[NDArray, NDArray]:
        """Summed shares of extreme sites on (sample, number of valid sites), and those numbers."""
        places = np.flatnonzero(steps & self.has_any)
        counts, column = np.unique(self.valid[places], return_inverse=True)
        by_year = np.zeros((self.years, len(counts)))
        shares = self.extreme[places] / self.valid[places]
        np.add.at(by_year, (self._year_of(places), column), shares)
        return _by_sample(by_year), counts

    def _year_of(self, places: NDArray) -> NDArray:
        return places // bits.WORD_BITS % self.years


def _by_sample(by_year: NDArray) -> NDArray:
    whole = by_year.sum(axis=0, keepdims=True)
    return np.concatenate([whole, whole - by_year])


def _unpacked(planes: NDArray) -> NDArray:
    """From (site, word, year) to 0 and 1 on (site, step), with steps in the order of their bits."""
    octets = np.ascontiguousarray(planes, "<u8").reshape(len(planes), -1).view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little")


def _sum_over_sites(planes: NDArray) -> NDArray:
    steps = planes[0].size * bits.WORD_BITS
    at_once = max(_BITS_AT_ONCE // steps, 1)
    total = np.zeros(steps, np.int32)
    for first in range(0, len(planes), at_once):
        total += _unpacked(planes[first : first + at_once]).sum(axis=0, dtype=np.int32)
    return total


def of_one_region(measure: str, planes: Planes, extended: bool) -> Pooled:
    """Fragility or the extremal coefficient."""
    region = _Tally.of(planes.extreme, planes.valid, extended)
    steps_with_any = region.whole_count(region.has_any, region.is_used)
    mean_events = region.mean_events(region.is_used)
    if measure == "fragility":
        return Pooled(region.size * mean_events[None], steps_with_any[None])
    return Pooled(steps_with_any[None], mean_events[None])


def region_contagion(planes: Planes, members: NDArray, extended: bool) -> Pooled:
    """For each of some members: the share of the given region's events on which it is extreme.

    The events among the member's extreme steps get a coefficient of their own, since those are
    wider than the others.
    """
    given = _Tally.of(planes.given_extreme, planes.given_valid, extended)
    is_used = given.is_used
    shared = np.empty((len(members), 1 + given.years))
    chances = np.empty_like(shared)
    for row, member in enumerate(members):
        both_planes = np.stack([planes.extreme[member], planes.valid[member]])
        is_extreme, is_valid = _unpacked(both_planes).astype(bool) & is_used
        if planes.is_given[member]:  # its own extreme steps are events, whoever else is missing
            shared[row] = given.by_sample(is_extreme)
        else:
            shared[row] = given.whole_count(given.has_any, is_extreme)
        chances[row] = given.whole_count(given.has_any, is_valid)
    return Pooled(np.minimum(shared, chances), chances)


def joint_tail_dependence(planes: Planes, extended: bool) -> Pooled:
    """Among the steps with all given sites extreme, the share with all members extreme too."""
    given = _Tally.of(planes.given_extreme, planes.given_valid, extended)
    if planes.is_given.all():
        all_given = given.whole_count(given.has_all, given.is_used)[None]
        return Pooled(all_given, all_given)
    others = _Tally.of(planes.extreme[~planes.is_given], planes.valid[~planes.is_given], extended)
    used = given.is_used & others.is_used
    all_given = given.whole_count(given.has_all, used)

    # The steps on which all valid sites are extreme are extended for each region's gaps in turn.
    observed = given.by_sample(used & given.has_all & others.has_all)
    with_whole_given = given.whole_count(given.has_all, used & others.has_all)
    with_whole_others = others.whole_count(others.has_all, used & given.has_all)
    all_of_both = with_whole_given * with_whole_others / np.maximum(observed, 1)
    return Pooled(np.minimum(all_of_both, all_given)[None], all_given[None])
