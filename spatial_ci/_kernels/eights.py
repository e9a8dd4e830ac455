"""Arithmetic on eight members of a region, or eight left-out replicates, side by side.

Eight numbers fill a vector, so they share each division and each final sum.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .lanes import WIDTH, Lanes, emit, gap, intrinsic, less, loader, picked, repeated, row_address

EIGHT = 8
_FLOATS, _COUNTS = Lanes(types.float64, EIGHT), Lanes(types.uint64, EIGHT)
_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)

load = loader(EIGHT)


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """The same scalar eight times."""
    return emit(Lanes(value, EIGHT)(value), lambda builder, one: repeated(builder, one, EIGHT))


@intrinsic
def widened(_: Any, a: Any) -> Any:
    """Eight integers in 64 bits each."""
    return emit(_COUNTS(a), lambda builder, a: builder.zext(a, ir.VectorType(_I64, EIGHT)))


@intrinsic
def as_floats(_: Any, a: Any) -> Any:
    """Counts below 2 ** 52 as floats. AVX2 cannot convert them, so they become a mantissa."""

    def build(builder: Any, a: Any) -> Any:
        floats = ir.VectorType(ir.DoubleType(), EIGHT)
        offset = floats([2.0**52] * EIGHT)
        joined = builder.or_(a, builder.bitcast(offset, a.type))
        return builder.fsub(builder.bitcast(joined, floats), offset)

    return emit(_FLOATS(_COUNTS), build)


@intrinsic
def only_first(_: Any, count: Any, a: Any) -> Any:
    """``a``, and 0 from the lane ``count`` on."""

    def build(builder: Any, count: Any, a: Any) -> Any:
        places = ir.VectorType(_I64, EIGHT)(list(range(EIGHT)))
        inside = builder.icmp_signed("<", places, repeated(builder, count, EIGHT))
        return builder.select(inside, a, a.type(None))

    return emit(a(types.int64, a), build)


@intrinsic
def largest(_: Any, a: Any) -> Any:
    """The largest lane."""

    def build(builder: Any, a: Any) -> Any:
        while (half := a.type.count // 2) >= 1:
            low, high = (picked(builder, a, a, range(k, k + half)) for k in (0, half))
            a = builder.select(less(builder, low, high), high, low)
        return builder.extract_element(a, _I32(0))

    return emit(a.dtype(a), build)


def _x86(context: Any, builder: Any, name: str, a: Any, b: Any, element: Any) -> list[Any]:
    """A byte instruction that has no portable form, in pieces; none if the processor lacks it."""
    features = context.codegen().magic_tuple()[2].split(",")
    if a.type.element != _I8 or "+avx2" not in features:
        return []
    size, full = (64, f"avx512.{name}.512") if "+avx512bw" in features else (32, f"avx2.{name}")
    piece = ir.VectorType(_I8, size)
    kind = ir.FunctionType(ir.VectorType(element, 8 * size // element.width), [piece, piece])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.{full}")
    return [
        builder.call(function, [picked(builder, one, one, range(k, k + size)) for one in (a, b)])
        for k in range(0, WIDTH, size)
    ]


def _partial_distances(context: Any, builder: Any, a: Any, b: Any) -> Any:
    """A few 64-bit sums that add up to ``sum(abs(a - b))``."""
    pieces = _x86(context, builder, "psad.bw", a, b, _I64)
    if pieces:
        return pieces[0] if len(pieces) == 1 else builder.add(*pieces)
    apart = gap(builder, a, b)
    apart = builder.zext(apart, ir.VectorType(ir.IntType(min(2 * a.type.element.width, 64)), WIDTH))
    while (half := apart.type.count // 2) >= EIGHT:
        apart = builder.add(*(picked(builder, apart, apart, range(k, k + half)) for k in (0, half)))
    return builder.zext(apart, ir.VectorType(_I64, EIGHT))


def _totals(builder: Any, sums: list[Any], narrow: bool) -> Any:
    """The total of each of eight vectors, in one. Halves of different vectors are added at once."""
    if narrow:  # two sums fit in each lane
        shift = sums[0].type([32] * sums[0].type.count)
        sums = [
            builder.or_(a, builder.shl(b, shift))
            for a, b in zip(sums[::2], sums[1::2], strict=True)
        ]
    wanted, group = len(sums), sums[0].type.count
    while group > 1:
        merged = len(sums) > 1
        pairs = zip(sums[::2], sums[1::2], strict=True) if merged else [(sums[0], sums[0])]
        lanes = range(sums[0].type.count * (2 if merged else 1))
        halves = [
            [k for k in lanes if (k % group < group // 2) == first] for first in (True, False)
        ]
        sums = [builder.add(*(picked(builder, a, b, half) for half in halves)) for a, b in pairs]
        group //= 2
    totals = picked(builder, sums[0], sums[-1], range(wanted))
    if narrow:
        totals = builder.bitcast(totals, ir.VectorType(_I32, EIGHT))
    return builder.zext(totals, ir.VectorType(_I64, EIGHT))


def _member_rows(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """``ranks[members[first + k], start:start + WIDTH]`` for each of eight k."""
    lanes, ranks, members, first, start = values
    data = context.make_array(signature.args[2])(context, builder, members).data
    rows = []
    for k in range(EIGHT):
        site = builder.zext(builder.load(builder.gep(data, [builder.add(first, _I64(k))])), _I64)
        address = row_address(context, builder, signature.args[1], ranks, [site, start], lanes.type)
        rows.append(builder.load(address, align=1, typ=lanes.type))
    return rows


@intrinsic
def distances(_: Any, centre: Any, ranks: Any, members: Any, first: Any, start: Any) -> Any:
    """``sum(abs(centre - row))`` for the rows of eight members, from the slot ``start``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _member_rows(context, builder, signature, values)
        sums = [_partial_distances(context, builder, values[0], row) for row in rows]
        return _totals(builder, sums, ranks.dtype.bitwidth <= 16)

    return _COUNTS(centre, ranks, members, types.int64, types.int64), build


@intrinsic
def highest(_: Any, so_far: Any, ranks: Any, members: Any, first: Any, start: Any) -> Any:
    """The largest of ``so_far`` and the same rows, in each slot."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        top = values[0]
        for row in _member_rows(context, builder, signature, values):
            top = builder.select(less(builder, top, row), row, top)
        return top

    return so_far(so_far, ranks, members, types.int64, types.int64), build


@intrinsic
def chosen(_: Any, row: Any, quarter: Any, places: Any) -> Any:
    """For each place below 16, that element of a quarter of ``row``; 0 for a place of 128."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = 16 * quarter.literal_value
        table = picked(builder, values[0], values[0], [*range(first, first + 16)] * 4)
        if pieces := _x86(context, builder, "pshuf.b", table, values[2], _I8):
            return picked(builder, pieces[0], pieces[-1], range(WIDTH))
        result = table.type(None)
        for k in map(_I32, range(WIDTH)):
            place = builder.extract_element(values[2], k)
            found = builder.extract_element(table, builder.and_(place, _I8(15)))
            absent = builder.icmp_signed("<", place, _I8(0))
            result = builder.insert_element(result, builder.select(absent, found.type(0), found), k)
        return result

    return (row(row, quarter, places), build) if isinstance(quarter, types.IntegerLiteral) else None
