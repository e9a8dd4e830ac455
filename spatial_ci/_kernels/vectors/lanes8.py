"""Arithmetic on eight members of a region, or eight left-out replicates, side by side.

Eight numbers fill a vector, so they share each division and each final sum.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from ..numba_internals import cgutils
from .lanes import loader
from .llvm import (
    I8,
    I32,
    I64,
    WIDTH,
    Lanes,
    abs_difference,
    broadcast,
    concatenate,
    emit,
    fold,
    has_feature,
    intrinsic,
    larger,
    row_address,
    take,
    x86_bytes,
)

EIGHT = 8
_FLOATS = Lanes(types.float64, EIGHT)
_COUNTS = Lanes(types.uint64, EIGHT)

load = loader(EIGHT)


@intrinsic
def has_avx512(_: Any) -> Any:
    """A constant, so that only one side of a branch on it is kept."""
    return types.boolean(), lambda context, *_: ir.IntType(1)(has_feature(context, "avx512bw"))


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """The same scalar eight times."""
    return emit(Lanes(value, EIGHT)(value), lambda builder, one: broadcast(builder, one, EIGHT))


@intrinsic
def as_floats(_: Any, a: Any) -> Any:
    """Counts below 2 ** 52 as floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (counts,) = values
        floats = ir.VectorType(ir.DoubleType(), a.width)
        if has_feature(context, "avx512dq"):
            return builder.uitofp(counts, floats)
        # AVX2 has no such conversion. But the float 2 ** 52 has 52 bits of fraction that are all
        # zero, and writing a count into those gives exactly 2 ** 52 + count.
        offset = floats([2.0**52] * a.width)
        with_offset = builder.or_(counts, builder.bitcast(offset, counts.type))
        return builder.fsub(builder.bitcast(with_offset, floats), offset)

    return Lanes(types.float64, a.width)(Lanes(types.uint64, a.width)), build


@intrinsic
def only_first(_: Any, count: Any, a: Any) -> Any:
    """``a``, and 0 from the lane ``count`` on."""

    def build(builder: Any, count: Any, a: Any) -> Any:
        places = ir.VectorType(I64, a.type.count)(list(range(a.type.count)))
        inside = builder.icmp_signed("<", places, broadcast(builder, count, a.type.count))
        return builder.select(inside, a, a.type(None))

    return emit(a(types.int64, a), build)


@intrinsic
def sum_groups(_: Any, a: Any) -> Any:
    """``a.reshape(-1, 8).sum(axis=0)``, in the order in which ``lanes.total`` adds numbers."""
    return emit(_FLOATS(a), lambda builder, a: fold(builder, a, EIGHT))


@intrinsic
def max_groups(_: Any, a: Any) -> Any:
    """``a.reshape(-1, 8).max(axis=0)``."""
    return emit(_FLOATS(a), lambda builder, a: fold(builder, a, EIGHT, larger))


@intrinsic
def largest(_: Any, a: Any) -> Any:
    """The largest lane."""

    def build(builder: Any, a: Any) -> Any:
        return builder.extract_element(fold(builder, a, 1, larger), I32(0))

    return emit(a.dtype(a), build)


def _partial_distances(context: Any, builder: Any, a: Any, b: Any) -> Any:
    """A few 64-bit sums that add up to ``sum(abs(a - b))``."""
    # This instruction sums the absolute differences within every eight bytes.
    if pieces := x86_bytes(context, builder, "psad.bw", a, b, I64):
        return functools.reduce(builder.add, pieces)
    differences = abs_difference(builder, a, b)
    wider = ir.IntType(min(2 * a.type.element.width, 64))
    differences = builder.zext(differences, ir.VectorType(wider, WIDTH))
    return builder.zext(fold(builder, differences, EIGHT), ir.VectorType(I64, EIGHT))


def _totals(builder: Any, sums: list[Any], fit_32_bits: bool) -> Any:
    """The total of each of eight vectors, in one vector."""
    if fit_32_bits:
        # Every second vector moves into the high halves of the one before, which halves the work.
        shift = sums[0].type([32] * sums[0].type.count)
        neighbours = zip(sums[::2], sums[1::2], strict=True)
        sums = [builder.or_(low, builder.shl(high, shift)) for low, high in neighbours]

    # A *group* is the adjacent lanes that belong to one total. Each round adds the second half of
    # every group to its first half, and packs what is left of two vectors into one.
    n_totals = len(sums)
    group = sums[0].type.count
    while group > 1:
        if len(sums) > 1:
            pairs = list(zip(sums[::2], sums[1::2], strict=True))
            places = range(2 * sums[0].type.count)
        else:
            pairs = [(sums[0], sums[0])]
            places = range(sums[0].type.count)
        first_halves = [k for k in places if k % group < group // 2]
        second_halves = [k for k in places if k % group >= group // 2]
        sums = [
            builder.add(take(builder, a, b, first_halves), take(builder, a, b, second_halves))
            for a, b in pairs
        ]
        group //= 2

    totals = take(builder, sums[0], sums[-1], range(n_totals))
    if fit_32_bits:
        totals = builder.bitcast(totals, ir.VectorType(I32, EIGHT))
    return builder.zext(totals, ir.VectorType(I64, EIGHT))


@intrinsic
def sites_from(_: Any, members: Any, first: Any) -> Any:
    """``tuple(members[first:first + 8])``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(members)(context, builder, values[0]).data
        places = (builder.gep(data, [builder.add(values[1], I64(k))]) for k in range(EIGHT))
        sites = [builder.zext(builder.load(place), I64) for place in places]
        return context.make_tuple(builder, signature.return_type, sites)

    return types.UniTuple(types.int64, EIGHT)(members, types.int64), build


def _member_rows(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """``ranks[site, start:start + WIDTH]`` for each of eight sites."""
    own, ranks, sites, start = values
    addresses = (
        row_address(context, builder, signature.args[1], ranks, [site, start], own.type)
        for site in cgutils.unpack_tuple(builder, sites)
    )
    return [builder.load(address, align=1, typ=own.type) for address in addresses]


@intrinsic
def distances(_: Any, centre: Any, ranks: Any, sites: Any, start: Any) -> Any:
    """``sum(abs(centre - row))`` for the rows of eight sites, from the slot ``start``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _member_rows(context, builder, signature, values)
        sums = [_partial_distances(context, builder, values[0], row) for row in rows]
        return _totals(builder, sums, ranks.dtype.bitwidth <= 16)

    return _COUNTS(centre, ranks, sites, types.int64), build


def highest_of(rows_of: Callable[..., list[Any]]) -> Any:
    """The operation: the largest of ``so_far`` and the rows of some sites, in each slot."""

    def highest(_: Any, so_far: Any, ranks: Any, sites: Any, start: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return larger(builder, values[0], *rows_of(context, builder, signature, values))

        return so_far(so_far, ranks, sites, types.int64), build

    return intrinsic(highest)


highest = highest_of(_member_rows)


@intrinsic
def look_up(_: Any, sixteen: Any, places: Any) -> Any:
    """``sixteen[places]`` for bytes, and 0 for a place of 128."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = take(builder, values[0], values[0], [*range(16)] * 4)
        # This instruction looks up within every 16 bytes, so the table is there four times.
        if pieces := x86_bytes(context, builder, "pshuf.b", table, values[1], I8):
            return concatenate(builder, pieces)
        result = table.type(None)
        for k in map(I32, range(WIDTH)):
            place = builder.extract_element(values[1], k)
            found = builder.extract_element(table, builder.and_(place, I8(15)))
            absent = builder.icmp_signed("<", place, I8(0))  # 128 is negative as a signed byte
            result = builder.insert_element(result, builder.select(absent, found.type(0), found), k)
        return result

    return places(sixteen, places), build
