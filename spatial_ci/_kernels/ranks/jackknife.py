"""The jackknife of ranks: eight replicates left out side by side, in one visit to each member.

Record k of a panel is a site without the replicate ``first + k``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import Runs, list_members
from ..records import Records, aligned_zeros
from ..shifts import ShiftSums
from ..vectors import lanes, lanes8
from ..vectors.lanes8 import EIGHT
from . import estimator, panels
from .gapless import Gapless
from .midranks import lowered

# A bit for each lane of a panel's word that holds slot k of record k, which is lane 8 k + k.
_LEFT_OUT_SLOTS = np.uint64(sum(1 << (EIGHT * k + k) for k in range(EIGHT)))

_BUNCH = 8  # targets at a time

# The second axis of ``Scratch.sums``.
_EXCESS = 0
_SQUARE = 1

_SIZE = 2  # a row of ``Scratch.known`` holds both estimators' joint coefficient, and then this


class Scratch(NamedTuple):
    """Room for a panel of each member, and for a bunch of targets at a time."""

    others: NDArray  # a panel for each site
    own: NDArray  # a panel for each target
    highest: NDArray  # for each target, a panel of the highest ranks of it and its members
    members: NDArray  # on (target, place in its list)
    sizes: NDArray  # of those lists
    sums: NDArray  # on (target, excess or its square, left-out replicate)
    joints: NDArray  # on (estimator, left-out replicate)
    known: NDArray  # a row for each sum of highest ranks, with the size of region that it is for

    @classmethod
    def of(cls, others: Records) -> "Scratch":
        """For regions among the others."""
        n = others.full_length
        sites = len(others.table)
        return cls(
            others=panels.blank(n, sites),
            own=panels.blank(n, _BUNCH),
            highest=panels.blank(n, _BUNCH),
            members=np.empty((_BUNCH, sites + EIGHT), np.uint32),
            sizes=np.zeros(_BUNCH, np.int64),
            sums=aligned_zeros((_BUNCH, 2, EIGHT), np.dtype(float)),
            joints=np.ones((2, EIGHT)),
            known=np.full((2 * n * (n + 1), 3), -1.0),
        )


@inner
def _leave_out(ranks: NDArray, site: int, first: int, panel: NDArray) -> None:
    """Write a site's ranks without each of eight replicates from ``first`` on."""
    removed = panels.each_eight_times(lanes8.load(ranks, site, first))
    for word in range(len(panel)):
        own = panels.for_all_records(ranks, site, word)
        fewer = lowered(own, own, removed, -1)
        if word == first // EIGHT:
            fewer = lanes.if_set(_LEFT_OUT_SLOTS, lanes.repeat(np.uint8(0)), fewer)
        lanes.store(panel, word, 0, fewer)


@inner
def _sum_bunch(n_targets: int, n: int, scratch: Scratch) -> None:
    """Fill ``sums`` and ``highest``.

    Targets take turns, since neighbours share members, whose panels are then still cached.
    """
    others, own, highest, members, sizes, sums, _, _ = scratch
    sums[:] = 0
    longest = 0
    for k in range(n_targets):
        longest = max(longest, sizes[k])
    for first in range(0, longest, EIGHT):
        for k in range(np.uint64(n_targets)):
            if first < sizes[k]:
                apart = panels.distances(own[k], others, members[k], first, sizes[k], highest[k])
                excess, squares = panels.excess_sums(apart, n)
                lanes.store(sums, k, _EXCESS, 0, lanes8.load(sums, k, _EXCESS, 0) + excess)
                lanes.store(sums, k, _SQUARE, 0, lanes8.load(sums, k, _SQUARE, 0) + squares)


@inner
def _find_joints(highest: NDArray, size: int, n: int, n_left_out: int, scratch: Scratch) -> None:
    """The coefficient of a target and its members. Few sums occur, so each is worked out once."""
    highest_sums = panels.rank_sums(highest)
    known = scratch.known
    for k in range(np.uint64(n_left_out)):
        highest_sum = highest_sums[k]
        if known[highest_sum, _SIZE] != size:
            madogram, _, inverse_valid = estimator.gapless_joint(highest_sum, size, n)
            for method in range(2):
                joint, _ = estimator.from_madogram(madogram, size + 1, n, inverse_valid, method)
                known[highest_sum, method] = joint
            known[highest_sum, _SIZE] = size
        for method in range(2):
            scratch.joints[method, k] = known[highest_sum, method]


@inner
def _add_shifts(
    shifts: Any, quantity: int, site: int, first: int, n_left_out: int, out: ShiftSums
) -> None:
    shifts = lanes8.only_first(n_left_out, shifts)
    out.squares[quantity, site] += lanes.dot(shifts, shifts)
    out.used_sum[quantity, site] += lanes.total(shifts)
    if len(out.shifts):
        for k in range(n_left_out):
            out.shifts[site, first + k, quantity] = shifts[k]


@kernel
def add_gapless_shifts(
    targets: Records,
    others: Records,
    runs: Runs,
    gapless: Gapless,
    first: int,
    inside: NDArray,
    estimates: NDArray,
    scratch: Scratch,
    out: ShiftSums,
) -> None:
    """Add the shifts without eight replicates from ``first`` on.

    The quantities are contagion and stability, the paper's and then corrected.
    """
    member_list = gapless.member_list
    sizes = scratch.sizes
    n = targets.full_length - 1
    n_left_out = min(targets.full_length - first, EIGHT)
    for other in gapless.members:
        _leave_out(others.table, other, first, scratch.others[other])

    corrected_gain = estimator.pair_gain(2 / n, n)
    for start in range(0, len(gapless.targets), _BUNCH):
        bunch = gapless.targets[start : start + _BUNCH]
        for k, site in enumerate(bunch):
            sizes[k], _, _ = list_members(runs, site, others.valid, member_list)
            for place in range(0, sizes[k], EIGHT):
                lanes.store(scratch.members, k, place, lanes8.load(member_list.members, place))
            _leave_out(targets.table, site, first, scratch.own[k])
            panels.copy(scratch.own[k], scratch.highest[k])
        _sum_bunch(len(bunch), n, scratch)

        for k, site in enumerate(bunch):
            _find_joints(scratch.highest[k], sizes[k], n, n_left_out, scratch)
            excess = lanes8.load(scratch.sums, k, _EXCESS, 0)
            squares = lanes8.load(scratch.sums, k, _SQUARE, 0)
            for method in range(2):
                gain = corrected_gain if method == estimator.CORRECTED else 0.0
                crossings = excess + gain * squares  # the sum of ε - 1, which is |A| - contagion
                contagion = sizes[k] + inside[site] - crossings
                stability = crossings / lanes8.load(scratch.joints, method, 0)
                for quantity, value in enumerate((contagion, stability), 2 * method):
                    shifts = value - estimates[quantity, site]
                    _add_shifts(shifts, quantity, site, first, n_left_out, out)
