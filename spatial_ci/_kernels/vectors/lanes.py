"""Arithmetic on 64 replicates at once, as portable LLVM vectors.

Numba widens every small integer to 64 bits, which keeps LLVM from using the byte-wide
instructions that make a pair of sites cost a few cycles. These operations keep the narrow
type. LLVM splits them to fit whatever vector unit the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types

from ..numba_internals import cgutils, impl_ret_borrowed
from .llvm import (
    I8,
    I32,
    WIDTH,
    Lanes,
    abs_difference,
    broadcast,
    emit,
    float_sum,
    fold,
    indexed_address,
    integer_sum,
    integers,
    intrinsic,
    larger,
    less,
    narrow_sum,
    nonzero,
    split,
    take,
)

SHORT = 16  # site numbers written at once


def loader(width: int) -> Any:
    """The operation ``array[..., start:start + width]``, along an axis that is contiguous."""

    def load(_: Any, array: Any, *place: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = context.get_value_type(signature.return_type)
            given = values[0], *cgutils.unpack_tuple(builder, values[1])
            address = indexed_address(context, builder, (array, *place), given, vector)
            return builder.load(address, align=1, typ=vector)

        return Lanes(array.dtype, width)(array, types.StarArgTuple.from_types(place)), build

    return intrinsic(load)


load = loader(WIDTH)
load_short = loader(SHORT)


@intrinsic
def store(_: Any, array: Any, *rest: Any) -> Any:
    """``array[..., start:start + len(a)] = a``, from indices and then lanes or one number."""
    *place, kind = rest

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *indices, a = cgutils.unpack_tuple(builder, values[1])
        address = indexed_address(context, builder, (array, *place), (values[0], *indices), a.type)
        builder.store(a, address, align=1)
        return context.get_dummy_value()

    if getattr(kind, "dtype", kind) != array.dtype:
        return None  # numba then refuses the call
    return types.none(array, types.StarArgTuple.from_types(rest)), build


@intrinsic
def prefetch(_: Any, array: Any, *place: Any) -> Any:
    """Start to fetch ``array[place]`` from memory. A place beyond the array does no harm."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = values[0], *cgutils.unpack_tuple(builder, values[1])
        address = indexed_address(context, builder, (array, *place), given, I8)
        kind = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The numbers say: to be read, into the second cache, as data.
        builder.call(function, [address, I32(0), I32(2), I32(1)])
        return context.get_dummy_value()

    return types.none(array, types.StarArgTuple.from_types(place)), build


@intrinsic
def contiguous(_: Any, row: Any) -> Any:
    """A row whose elements the caller knows to be adjacent, so that loops over it use vectors."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, values[0])

    return row.copy(layout="C")(row), build


@intrinsic
def store_range(_: Any, array: Any, start: Any, first: Any) -> Any:
    """``array[start:start + SHORT] = range(first, first + SHORT)``; there must be room."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = ir.IntType(array.dtype.bitwidth)
        vector = ir.VectorType(element, SHORT)
        numbers = broadcast(builder, builder.trunc(values[2], element), SHORT)
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())
        builder.store(builder.add(numbers, vector(list(range(SHORT)))), address, align=1)
        return context.get_dummy_value()

    if array.layout != "C":
        return None  # numba then refuses the call
    return types.none(array, types.int64, types.int64), build


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """The same scalar in every lane."""
    return emit(Lanes(value)(value), broadcast)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of each lane."""
    return emit(a(a, a), larger)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller of each lane; for ranks it is 0 where either has a gap."""
    return emit(a(a, a), lambda builder, a, b: builder.select(less(builder, a, b), a, b))


@intrinsic
def masked(_: Any, a: Any, ranks: Any) -> Any:
    """``a``, and 0 where ``ranks`` has a gap."""

    def build(builder: Any, a: Any, ranks: Any) -> Any:
        return builder.select(nonzero(builder, ranks), a, a.type(None))

    return emit(a(a, ranks), build)


@intrinsic
def add_where_less(_: Any, counts: Any, step: Any, a: Any, b: Any) -> Any:
    """``counts + step * (a < b)``; a NaN is never less, and a negative step subtracts."""

    def build(builder: Any, counts: Any, step: Any, a: Any, b: Any) -> Any:
        steps = broadcast(builder, builder.trunc(step, counts.type.element))
        return builder.select(less(builder, a, b), builder.add(counts, steps), counts)

    return emit(counts(counts, types.int64, a, a), build)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes in which ``a < b``, and ``otherwise`` in the others."""

    def build(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(less(builder, a, b), then, otherwise)

    return emit(then(a, a, then, then), build)


@intrinsic
def if_set(_: Any, bits: Any, then: Any, otherwise: Any) -> Any:
    """``then`` in the lanes whose bit is set, and ``otherwise`` in the others."""

    def build(builder: Any, bits: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.bitcast(bits, integers(1)), then, otherwise)

    return emit(then(types.uint64, then, then), build)


@intrinsic
def interleaved(_: Any, a: Any, b: Any) -> Any:
    """``a[0], b[0], a[1], b[1]`` and so on."""
    places = [place for k in range(a.width) for place in (k, a.width + k)]
    both = Lanes(a.dtype, 2 * a.width)
    return emit(both(a, a), lambda builder, a, b: take(builder, a, b, places))


@intrinsic
def halves(_: Any, a: Any) -> Any:
    """The first half of the lanes, and the second."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(
            builder, signature.return_type, split(builder, values[0], a.width // 2)
        )

    return types.UniTuple(Lanes(a.dtype, a.width // 2), 2)(a), build


@intrinsic
def bits_where_less(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which ``a < b``."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(less(builder, a, b), ir.IntType(WIDTH))

    return emit(types.uint64(a, a), build)


@intrinsic
def scaled(_: Any, ranks: Any, factor: Any) -> Any:
    """``ranks * factor`` in float64."""

    def build(builder: Any, ranks: Any, factor: Any) -> Any:
        factors = broadcast(builder, factor)
        return builder.fmul(builder.uitofp(ranks, factors.type), factors)

    return emit(Lanes(types.float64)(ranks, types.float64), build)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes: exact for integers, in a fixed order for floats."""
    if isinstance(a.dtype, types.Float):
        return emit(a.dtype(a), float_sum)
    return emit(types.int64(a), integer_sum)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """``sum(a * b)``, as ``total`` adds it."""
    if isinstance(a.dtype, types.Float):
        return emit(a.dtype(a, a), lambda builder, a, b: float_sum(builder, builder.fmul(a, b)))

    def build(builder: Any, a: Any, b: Any) -> Any:
        wide = integers(32 if a.type.element.width == 8 else 64)
        return narrow_sum(builder, builder.mul(builder.zext(a, wide), builder.zext(b, wide)))

    return emit(types.int64(a, a), build)


@intrinsic
def count_nonzero(_: Any, ranks: Any) -> Any:
    """The number of lanes without a gap."""

    def build(builder: Any, ranks: Any) -> Any:
        return builder.ctpop(builder.bitcast(nonzero(builder, ranks), ir.IntType(WIDTH)))

    return emit(types.int64(ranks), build)


@intrinsic
def distance(_: Any, a: Any, b: Any) -> Any:
    """``sum(abs(a - b))``."""
    return emit(
        types.int64(a, a), lambda builder, a, b: integer_sum(builder, abs_difference(builder, a, b))
    )


@intrinsic
def scaled_distance(_: Any, a: Any, a_factor: Any, b: Any, b_factor: Any, ranks: Any) -> Any:
    """``sum(abs(a * a_factor - b * b_factor))`` where ``ranks`` has no gap.

    The factors may be up to half the range of ``a``. A product of twice its width then has one
    spare bit, which holds the sign of a difference, and later the sum of two.
    """

    def build(builder: Any, a: Any, a_factor: Any, b: Any, b_factor: Any, ranks: Any) -> Any:
        wide = integers(2 * a.type.element.width)
        zeros = wide(None)

        def times(vector: Any, factor: Any) -> Any:
            factors = broadcast(builder, builder.trunc(factor, wide.element))
            return builder.mul(builder.zext(vector, wide), factors)

        difference = builder.sub(times(a, a_factor), times(b, b_factor))
        negative = builder.icmp_signed("<", difference, zeros)
        absolute = builder.select(negative, builder.neg(difference), difference)
        shared = builder.select(nonzero(builder, ranks), absolute, zeros)
        return integer_sum(builder, fold(builder, shared, WIDTH // 2))

    return emit(types.int64(a, types.int64, a, types.int64, a), build)
