"""Arithmetic on 64 replicates at once, as portable LLVM vectors.

Numba widens every small integer to 64 bits, which keeps LLVM from using the byte-wide
instructions that make a pair of sites cost a few cycles. These operations keep the narrow
type. LLVM splits them to fit whatever vector unit the processor has.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 64
SHORT = 16  # site numbers written at once

# Callers leave out an intrinsic's first argument, which numba's annotations do not express.
intrinsic: Callable[[Any], Any] = extending.intrinsic


class Lanes(types.Type):
    """The numba type of some unsigned integers or floats held in registers."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def emit(signature: Any, build: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, values: build(builder, *values)


def _integers(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), WIDTH)


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def repeated(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), width)(None))


def _define(operation: Callable[..., Any], in_place: Callable[..., Any], *names: str) -> None:
    """Give lanes an operator, by the names of LLVM's instructions for integers and floats."""

    def typer(a: Any, b: Any) -> Any:
        return next((one for one in (a, b) if isinstance(one, Lanes)), None)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        a, b = (
            value
            if given == kind
            else repeated(builder, context.cast(builder, value, given, kind.dtype), kind.width)
            for value, given in zip(values, signature.args, strict=True)
        )
        return getattr(builder, names[isinstance(kind.dtype, types.Float)])(a, b)

    for spelling in (operation, in_place):
        type_callable(spelling)(lambda _: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(spelling, *pair)(build)


_define(operator.add, operator.iadd, "add", "fadd")
_define(operator.sub, operator.isub, "sub", "fsub")
_define(operator.mul, operator.imul, "mul", "fmul")
_define(operator.truediv, operator.itruediv, "udiv", "fdiv")
_define(operator.and_, operator.iand, "and_")
_define(operator.or_, operator.ior, "or_")


@type_callable(operator.getitem)
def _type_of_lane(_: Any) -> Any:
    return lambda a, place: a.dtype if isinstance(a, Lanes) else None


@lower_builtin(operator.getitem, Lanes, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


def picked(builder: Any, a: Any, b: Any, places: Any) -> Any:
    """Some lanes of ``a`` followed by ``b``."""
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(places))(list(places)))


def less(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered("<", a, b) if _is_float(a) else builder.icmp_unsigned("<", a, b)


def larger(builder: Any, *vectors: Any) -> Any:
    return functools.reduce(lambda a, b: builder.select(less(builder, b, a), a, b), vectors)


def halves(builder: Any, a: Any) -> list[Any]:
    half = a.type.count // 2
    return [picked(builder, a, a, range(k, k + half)) for k in (0, half)]


def _present(builder: Any, a: Any) -> Any:
    return builder.icmp_unsigned("!=", a, a.type(None))


def gap(builder: Any, a: Any, b: Any) -> Any:
    rising = less(builder, a, b)
    return builder.sub(builder.select(rising, b, a), builder.select(rising, a, b))


def fold(builder: Any, a: Any) -> Any:
    """Add the second half of the lanes to the first."""
    low, high = halves(builder, a)
    return builder.fadd(low, high) if _is_float(a) else builder.add(low, high)


def _reduced(builder: Any, a: Any) -> Any:
    kind, name = ir.FunctionType(a.type.element, [a.type]), f"v{a.type.count}{a.type.element}"
    reduce = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.add.{name}")
    return builder.zext(builder.call(reduce, [a]), ir.IntType(64))


def sum_of(builder: Any, a: Any) -> Any:
    bits = 32 if a.type.element.width <= 16 else 64
    return _reduced(builder, builder.zext(a, ir.VectorType(ir.IntType(bits), a.type.count)))


def _float_sum(builder: Any, a: Any) -> Any:
    while a.type.count > 1:
        a = fold(builder, a)
    return builder.extract_element(a, ir.IntType(32)(0))


def row_address(context: Any, builder: Any, kind: Any, array: Any, place: Any, vector: Any) -> Any:
    """Where a vector starts in an array of the numba type ``kind``."""
    array = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, place)
    return builder.bitcast(pointer, vector.as_pointer())


def _address(context: Any, builder: Any, kinds: Any, values: Any, vector: Any) -> Any:
    """The same for an array and its indices, as an intrinsic gets them."""
    indices = zip(values[1:], kinds[1:], strict=True)
    place = [context.cast(builder, value, kind, types.intp) for value, kind in indices]
    return row_address(context, builder, kinds[0], values[0], place, vector)


def loader(width: int) -> Any:
    """The operation ``array[..., start:start + width]``, along an axis that is contiguous."""

    def load(_: Any, array: Any, *place: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = context.get_value_type(signature.return_type)
            given = values[0], *cgutils.unpack_tuple(builder, values[1])
            address = _address(context, builder, (array, *place), given, vector)
            return builder.load(address, align=1, typ=vector)

        return Lanes(array.dtype, width)(array, types.StarArgTuple.from_types(place)), build

    return intrinsic(load)


load, load_short = loader(WIDTH), loader(SHORT)


@intrinsic
def store(_: Any, array: Any, *rest: Any) -> Any:
    """``array[..., start:start + len(a)] = a``, from indices and then lanes or one number."""
    *place, kind = rest

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *indices, a = cgutils.unpack_tuple(builder, values[1])
        address = _address(context, builder, (array, *place), (values[0], *indices), a.type)
        builder.store(a, address, align=1)
        return context.get_dummy_value()

    if getattr(kind, "dtype", kind) != array.dtype:
        return None
    return types.none(array, types.StarArgTuple.from_types(rest)), build


@intrinsic
def prefetch(_: Any, array: Any, *place: Any) -> Any:
    """Start to fetch ``array[place]`` from memory. A place beyond the array does no harm."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given, word = (values[0], *cgutils.unpack_tuple(builder, values[1])), ir.IntType(32)
        address = _address(context, builder, (array, *place), given, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            function, [address, word(0), word(2), word(1)]
        )  # to read, into the second cache
        return context.get_dummy_value()

    return types.none(array, types.StarArgTuple.from_types(place)), build


@intrinsic
def adjacent(_: Any, row: Any) -> Any:
    """A row whose elements the caller knows to be adjacent, so that loops over it use vectors."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, values[0])

    return row.copy(layout="C")(row), build


@intrinsic
def count_from(_: Any, array: Any, start: Any, first: Any) -> Any:
    """``array[start:start + SHORT] = range(first, first + SHORT)``; there must be room."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = ir.IntType(array.dtype.bitwidth)
        vector = ir.VectorType(element, SHORT)
        numbers = repeated(builder, builder.trunc(values[2], element), SHORT)
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())
        builder.store(builder.add(numbers, vector(list(range(SHORT)))), address, align=1)
        return context.get_dummy_value()

    return (types.none(array, types.int64, types.int64), build) if array.layout == "C" else None


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """The same scalar in every lane."""
    return emit(Lanes(value)(value), repeated)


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
        return builder.select(_present(builder, ranks), a, a.type(None))

    return emit(a(a, ranks), build)


@intrinsic
def add_where_less(_: Any, counts: Any, step: Any, a: Any, b: Any) -> Any:
    """``counts + step * (a < b)``; a NaN is never less, and a negative step subtracts."""

    def build(builder: Any, counts: Any, step: Any, a: Any, b: Any) -> Any:
        steps = repeated(builder, builder.trunc(step, counts.type.element))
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
        return builder.select(builder.bitcast(bits, _integers(1)), then, otherwise)

    return emit(then(types.uint64, then, then), build)


@intrinsic
def interleaved(_: Any, a: Any, b: Any) -> Any:
    """``a[0], b[0], a[1], b[1]`` and so on."""
    places = [k // 2 + k % 2 * a.width for k in range(2 * a.width)]
    both = Lanes(a.dtype, 2 * a.width)
    return emit(both(a, a), lambda builder, a, b: picked(builder, a, b, places))


@intrinsic
def halved(_: Any, a: Any) -> Any:
    """The first half of the lanes, and the second."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, halves(builder, values[0]))

    return types.UniTuple(Lanes(a.dtype, a.width // 2), 2)(a), build


@intrinsic
def where_less(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which ``a < b``."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(less(builder, a, b), ir.IntType(WIDTH))

    return emit(types.uint64(a, a), build)


@intrinsic
def scaled(_: Any, ranks: Any, factor: Any) -> Any:
    """``ranks * factor`` in float64."""

    def build(builder: Any, ranks: Any, factor: Any) -> Any:
        factors = repeated(builder, factor)
        return builder.fmul(builder.uitofp(ranks, factors.type), factors)

    return emit(Lanes(types.float64)(ranks, types.float64), build)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes: exact for integers, in a fixed order for floats."""
    if isinstance(a.dtype, types.Float):
        return emit(a.dtype(a), _float_sum)
    return emit(types.int64(a), sum_of)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """``sum(a * b)``, as ``total`` adds it."""
    if isinstance(a.dtype, types.Float):
        return emit(a.dtype(a, a), lambda builder, a, b: _float_sum(builder, builder.fmul(a, b)))

    def build(builder: Any, a: Any, b: Any) -> Any:
        wide = _integers(32 if a.type.element.width == 8 else 64)
        return _reduced(builder, builder.mul(builder.zext(a, wide), builder.zext(b, wide)))

    return emit(types.int64(a, a), build)


@intrinsic
def count(_: Any, ranks: Any) -> Any:
    """The number of lanes without a gap."""

    def build(builder: Any, ranks: Any) -> Any:
        return builder.ctpop(builder.bitcast(_present(builder, ranks), ir.IntType(WIDTH)))

    return emit(types.int64(ranks), build)


@intrinsic
def distance(_: Any, a: Any, b: Any) -> Any:
    """``sum(abs(a - b))``."""
    return emit(types.int64(a, a), lambda builder, a, b: sum_of(builder, gap(builder, a, b)))


@intrinsic
def scaled_distance(_: Any, a: Any, a_factor: Any, b: Any, b_factor: Any, ranks: Any) -> Any:
    """``sum(abs(a * a_factor - b * b_factor))`` where ``ranks`` has no gap.

    The factors may reach half the range of ``a``, which leaves a product one spare bit.
    """

    def build(builder: Any, a: Any, a_factor: Any, b: Any, b_factor: Any, ranks: Any) -> Any:
        wide = _integers(2 * a.type.element.width)
        products = (
            builder.mul(builder.zext(v, wide), repeated(builder, builder.trunc(f, wide.element)))
            for v, f in ((a, a_factor), (b, b_factor))
        )
        signed = builder.sub(*products)
        apart = builder.select(
            builder.icmp_signed("<", signed, wide(None)), builder.neg(signed), signed
        )
        return sum_of(
            builder, fold(builder, builder.select(_present(builder, ranks), apart, wide(None)))
        )

    return emit(types.int64(a, types.int64, a, types.int64, a), build)
