"""Eight records of byte ranks side by side, so that one visit to a member serves them all.

A *panel* is on (word, 64). Each word holds the same eight slots of its first record, then of its
second, and so on. One instruction sums the differences within every eight bytes, so each record's
distance builds up in a lane of its own. The records may be eight targets, or one site with each of
eight replicates left out, or in eight permutations.

Members come as panels, on (site, word, 64), or as a plain table if all eight records share them.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..numba_internals import cgutils
from ..records import aligned_zeros
from ..vectors import lanes, lanes8
from ..vectors.lanes8 import EIGHT
from ..vectors.llvm import (
    I8,
    I64,
    WIDTH,
    Lanes,
    abs_difference,
    broadcast,
    concatenate,
    emit,
    intrinsic,
    split,
    take,
    x86_bytes,
)

_WORD = ir.VectorType(I8, WIDTH)


def blank(slots: int, *count: int) -> NDArray:
    """Room for one panel of records that use so many slots, or for several."""
    return aligned_zeros((*count, math.ceil(slots / EIGHT), WIDTH), np.dtype(np.uint8))


def of_adjacent_sites(table: NDArray, slots: int) -> NDArray:
    """For each site, the panel of it and the next seven. The panels overlap in memory.

    Eight slots are one uint64. With those on (word, site), any eight adjacent ones are a word of
    a panel.
    """
    words = math.ceil(slots / EIGHT)
    # An odd number of cache lines in a row keeps the words of a panel from evicting each other.
    cache_lines = (len(table) // EIGHT + 2) | 1
    room = EIGHT * cache_lines
    by_word = np.empty((words, room), np.uint64)
    _transpose(table.view(np.uint64), by_word)
    shape = room - EIGHT, words, WIDTH
    word_stride, site_stride = by_word.strides
    return as_strided(by_word.view(np.uint8), shape, (site_stride, word_stride, 1))


@kernel
def _transpose(by_site: NDArray, by_word: NDArray) -> None:
    for first in range(0, len(by_site), WIDTH):
        for word in range(len(by_word)):
            for site in range(np.uint64(first), np.uint64(min(first + WIDTH, len(by_site)))):
                by_word[word, site] = by_site[site, word]


def _word(context: Any, builder: Any, kind: Any, array: Any, site: Any, word: Any) -> Any:
    """A word of a site's panel, or eight slots of its row eight times over."""
    array = context.make_array(kind)(context, builder, array)
    strides = cgutils.unpack_tuple(builder, array.strides)
    # By strides rather than by shape, so that a site's part is worked out once for all words.
    first_byte = builder.bitcast(array.data, I8.as_pointer())
    row = builder.gep(first_byte, [builder.mul(site, strides[0])])

    def load(loaded_type: Any, word_stride: Any) -> Any:
        address = builder.gep(row, [builder.mul(word, word_stride)])
        address = builder.bitcast(address, loaded_type.as_pointer())
        return builder.load(address, align=1, typ=loaded_type)

    if kind.ndim == 3:  # panels
        return load(_WORD, strides[1])
    eight_slots = load(I64, I64(EIGHT))
    return builder.bitcast(broadcast(builder, eight_slots, EIGHT), _WORD)


def _member_words(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    _, others, sites, word = values
    return [
        _word(context, builder, signature.args[1], others, site, word)
        for site in cgutils.unpack_tuple(builder, sites)
    ]


def _record_distances(context: Any, builder: Any, a: Any, b: Any) -> Any:
    """``sum(abs(a - b))`` within every eight bytes of two words."""
    if pieces := x86_bytes(context, builder, "psad.bw", a, b, I64):
        return concatenate(builder, pieces)
    # Add neighbouring lanes, in a type twice as wide, until each record has one.
    sums = abs_difference(builder, a, b)
    while (count := sums.type.count) > EIGHT:
        wider = ir.VectorType(ir.IntType(2 * sums.type.element.width), count // 2)
        even = take(builder, sums, sums, range(0, count, 2))
        odd = take(builder, sums, sums, range(1, count, 2))
        sums = builder.add(builder.zext(even, wider), builder.zext(odd, wider))
    return sums


@intrinsic
def _distances(_: Any, own: Any, others: Any, sites: Any, word: Any) -> Any:
    """``sum(abs(own - theirs))`` over one word, on (site, record)."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = _member_words(context, builder, signature, values)
        sums = [_record_distances(context, builder, values[0], word) for word in words]
        return concatenate(builder, sums)

    return Lanes(types.uint64, EIGHT * len(sites))(own, others, sites, types.int64), build


_raised = lanes8.highest_of(_member_words)


@intrinsic
def _record_sums(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _record_distances(context, builder, values[0], _WORD(None))

    return Lanes(types.uint64, EIGHT)(word), build


@intrinsic
def for_all_records(_: Any, table: Any, site: Any, word: Any) -> Any:
    """The word of a panel whose eight records are all one row of a table."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _word(context, builder, table, *values)

    return Lanes(types.uint8)(table, types.int64, types.int64), build


@intrinsic
def each_eight_times(_: Any, a: Any) -> Any:
    """Eight numbers in 64 lanes, as ``np.repeat`` lays them out."""
    places = [k // EIGHT for k in range(WIDTH)]
    return emit(Lanes(a.dtype)(a), lambda builder, a: take(builder, a, a, places))


@intrinsic
def by_member(_: Any, a: Any) -> Any:
    """Lanes on (member, record), as a tuple with a vector for each member."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, split(builder, values[0], EIGHT))

    return types.UniTuple(Lanes(a.dtype, EIGHT), EIGHT)(a), build


@intrinsic
def _zeros(_: Any, sites: Any) -> Any:
    count = EIGHT * len(sites)
    return emit(Lanes(types.uint64, count)(sites), lambda *_: ir.VectorType(I64, count)(None))


@inner
def _visit(own: NDArray, others: NDArray, sites: Any, highest: NDArray | None) -> Any:
    """What ``distances`` does, for a tuple of members."""
    apart = _zeros(sites)
    for word in range(len(own)):
        apart += _distances(lanes.load(own, word, 0), others, sites, word)
        if highest is not None:
            so_far = lanes.load(highest, word, 0)
            lanes.store(highest, word, 0, _raised(so_far, others, sites, word))
    return apart


@intrinsic
def _side_by_side(_: Any, a: Any, b: Any) -> Any:
    return emit(Lanes(a.dtype)(a, a), lambda builder, a, b: concatenate(builder, [a, b]))


@inner
def distances(
    own: NDArray, others: NDArray, members: NDArray, first: int, size: int, highest: NDArray | None
) -> Any:
    """A panel's distances to eight members from ``first`` on, on (member, record).

    They are 0 past the last member. Any panel ``highest`` is raised to the members' ranks.
    """
    sites = lanes8.sites_from(members, first)
    if lanes8.has_avx512():
        apart = _visit(own, others, sites, highest)
    else:  # the sums for eight members would not stay in registers
        low = _visit(own, others, sites[:4], highest)
        high = _visit(own, others, sites[4:], highest)
        apart = _side_by_side(low, high)
    if first + EIGHT > size:
        apart = lanes8.only_first(EIGHT * (size - first), apart)
    return lanes8.as_floats(apart)


@inner
def put(table: NDArray, site: int, panel: NDArray, record: int) -> None:
    """Make a row of a table one record of a panel."""
    for word in range(len(panel)):
        lanes.store(panel, word, EIGHT * record, lanes8.load(table, site, EIGHT * word))


@inner
def copy(panel: NDArray, to: NDArray) -> None:
    """``to[:] = panel``."""
    for word in range(len(panel)):
        lanes.store(to, word, 0, lanes.load(panel, word, 0))


@inner
def rank_sums(panel: NDArray) -> Any:
    """The sum of each record."""
    sums = lanes8.repeat(np.uint64(0))
    for word in range(len(panel)):
        sums += _record_sums(lanes.load(panel, word, 0))
    return sums


@inner
def excess_sums(apart: Any, n: int) -> tuple[Any, Any]:
    """From ``distances``, each record's sum over the members of ε - 1 and of its square.

    A member at the distance a has (ε - 1) / 2 = x = a / (scale - a). Division is slow, so two
    members at a and b share one, over the common denominator d = (scale - a) (scale - b):

        x + y = (scale (a + b) - 2 a b) / d,    x y = a b / d,    x² + y² = (x + y)² - 2 x y
    """
    scale = 2.0 * n * (n + 1)
    a, b = lanes.halves(apart)
    product = a * b
    part = scale * (a + b) - product
    inverse = 1 / (scale * scale - part)  # 1 / d
    both = (part - product) * inverse  # x + y
    squares = lanes8.sum_groups(both * both) - 2 * lanes8.sum_groups(product * inverse)
    return 2 * lanes8.sum_groups(both), 4 * squares
