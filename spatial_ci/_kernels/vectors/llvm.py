"""The numba type of a vector, its operators, and the pieces of LLVM that intrinsics share.

An *intrinsic* is a function that numba calls while it compiles a kernel. It gets a typing context,
which is not used here, and the types of the arguments. It returns a signature, written as
``result(*arguments)``, and a function ``build`` that writes the instructions. So ``a(a, a)`` is the
signature of an operation on two vectors of the type ``a`` that gives a third.

The functions here that take a ``builder`` work on LLVM's values, inside such a ``build``.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..numba_internals import cgutils, processor_features

WIDTH = 64

I8 = ir.IntType(8)
I32 = ir.IntType(32)
I64 = ir.IntType(64)

# Callers leave out an intrinsic's first argument, which numba's annotations do not express.
intrinsic: Callable[[Any], Any] = extending.intrinsic


class Lanes(types.Type):
    """The numba type of some unsigned integers or floats held in registers."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _define_operator(
    operation: Callable[..., Any], in_place: Callable[..., Any], for_integers: str, for_floats: str
) -> None:
    """Give lanes an operator, by the names of LLVM's instructions. A scalar is broadcast."""

    def typer(a: Any, b: Any) -> Any:
        return next((one for one in (a, b) if isinstance(one, Lanes)), None)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        operands = []
        for value, given in zip(values, signature.args, strict=True):
            if given != result:
                scalar = context.cast(builder, value, given, result.dtype)
                value = broadcast(builder, scalar, result.width)
            operands.append(value)
        instruction = for_floats if isinstance(result.dtype, types.Float) else for_integers
        return getattr(builder, instruction)(*operands)

    for spelling in (operation, in_place):
        type_callable(spelling)(lambda _: typer)
        for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(spelling, *pair)(build)


_define_operator(operator.add, operator.iadd, "add", "fadd")
_define_operator(operator.sub, operator.isub, "sub", "fsub")
_define_operator(operator.mul, operator.imul, "mul", "fmul")
_define_operator(operator.truediv, operator.itruediv, "udiv", "fdiv")
_define_operator(operator.or_, operator.ior, "or_", "or_")


@type_callable(operator.getitem)
def _type_of_lane(_: Any) -> Any:
    return lambda a, place: a.dtype if isinstance(a, Lanes) else None


@lower_builtin(operator.getitem, Lanes, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


def emit(signature: Any, build: Callable[..., Any]) -> Any:
    """What an intrinsic returns, if its ``build`` needs only the builder and the arguments."""
    return signature, lambda context, builder, _, values: build(builder, *values)


def has_feature(context: Any, feature: str) -> bool:
    """Whether the processor that numba compiles for has a feature, such as ``avx2``."""
    return f"+{feature}" in processor_features(context)


def integers(bits: int) -> Any:
    """The type of 64 integers of some size. Calling a vector type with None gives zeros."""
    return ir.VectorType(ir.IntType(bits), WIDTH)


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def broadcast(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    """The same scalar in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(empty, scalar, I32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(I32, width)(None))


def take(builder: Any, a: Any, b: Any, places: Any) -> Any:
    """``concatenate([a, b])[places]``, for places that are known when compiling."""
    return builder.shuffle_vector(a, b, ir.VectorType(I32, len(places))(list(places)))


def split(builder: Any, a: Any, width: int) -> list[Any]:
    """Consecutive parts of so many lanes."""
    return [take(builder, a, a, range(k, k + width)) for k in range(0, a.type.count, width)]


def concatenate(builder: Any, parts: list[Any]) -> Any:
    """Vectors of one width, end to end. Their number must be a power of two."""
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [take(builder, a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def less(builder: Any, a: Any, b: Any) -> Any:
    """``a < b``, which is false for NaN."""
    return builder.fcmp_ordered("<", a, b) if _is_float(a) else builder.icmp_unsigned("<", a, b)


def larger(builder: Any, *vectors: Any) -> Any:
    """The largest of the vectors, in each lane."""
    return functools.reduce(lambda a, b: builder.select(less(builder, b, a), a, b), vectors)


def nonzero(builder: Any, a: Any) -> Any:
    """``a != 0``, for integers."""
    return builder.icmp_unsigned("!=", a, a.type(None))


def abs_difference(builder: Any, a: Any, b: Any) -> Any:
    """``abs(a - b)``, for unsigned integers."""
    rising = less(builder, a, b)
    return builder.sub(builder.select(rising, b, a), builder.select(rising, a, b))


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b) if _is_float(a) else builder.add(a, b)


def fold(builder: Any, a: Any, width: int, combine: Callable[..., Any] = _add) -> Any:
    """Combine the second half of the lanes with the first, until so many are left."""
    while a.type.count > width:
        a = combine(builder, *split(builder, a, a.type.count // 2))
    return a


def narrow_sum(builder: Any, a: Any) -> Any:
    """The sum of integers as an int64, added in their own type, which it must fit."""
    kind = ir.FunctionType(a.type.element, [a.type])
    name = f"llvm.vector.reduce.add.v{a.type.count}{a.type.element}"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.zext(builder.call(function, [a]), I64)


def integer_sum(builder: Any, a: Any) -> Any:
    """The sum of integers, which are widened first so that it cannot overflow."""
    wide = I32 if a.type.element.width <= 16 else I64
    return narrow_sum(builder, builder.zext(a, ir.VectorType(wide, a.type.count)))


def float_sum(builder: Any, a: Any) -> Any:
    """The sum of floats, in an order that is the same on every processor."""
    return builder.extract_element(fold(builder, a, 1), I32(0))


def x86_bytes(context: Any, builder: Any, name: str, a: Any, b: Any, element: Any) -> list[Any]:
    """Apply a byte instruction that has no portable form, and whose results are of ``element``.

    Gives one vector for each register that the bytes fill, and none if it cannot be used.
    """
    if a.type.element != I8 or not has_feature(context, "avx2"):
        return []
    if has_feature(context, "avx512bw"):
        register_bytes = 64
        full_name = f"llvm.x86.avx512.{name}.512"
    else:
        register_bytes = 32
        full_name = f"llvm.x86.avx2.{name}"
    operand = ir.VectorType(I8, register_bytes)
    result = ir.VectorType(element, 8 * register_bytes // element.width)
    kind = ir.FunctionType(result, [operand, operand])
    function = cgutils.get_or_insert_function(builder.module, kind, full_name)
    pieces = zip(split(builder, a, register_bytes), split(builder, b, register_bytes), strict=True)
    return [builder.call(function, pair) for pair in pieces]


def row_address(context: Any, builder: Any, kind: Any, array: Any, place: Any, vector: Any) -> Any:
    """Where a vector starts in an array of the numba type ``kind``."""
    array = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, place)
    return builder.bitcast(pointer, vector.as_pointer())


def indexed_address(context: Any, builder: Any, kinds: Any, values: Any, vector: Any) -> Any:
    """The same for an array and its indices, as an intrinsic gets them."""
    indices = zip(values[1:], kinds[1:], strict=True)
    place = [context.cast(builder, value, kind, types.intp) for value, kind in indices]
    return row_address(context, builder, kinds[0], values[0], place, vector)
