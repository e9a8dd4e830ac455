"""Arithmetic on 512 steps at once, held as bits in eight words."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..numba_internals import cgutils
from .lanes import loader
from .llvm import Lanes, emit, integer_sum, intrinsic

WORD_BITS = np.uint64(64)  # unsigned, so that dividing by it is a shift
WORDS = 8
_WORDS = Lanes(types.uint64, WORDS)

load = loader(WORDS)


@intrinsic
def zeros(_: Any) -> Any:
    """No bit set."""
    return emit(_WORDS(), lambda builder: ir.VectorType(ir.IntType(64), WORDS)(None))


@intrinsic
def both(_: Any, a: Any, b: Any) -> Any:
    """``a & b``."""
    return emit(a(a, a), lambda builder, a, b: builder.and_(a, b))


@intrinsic
def either(_: Any, a: Any, b: Any) -> Any:
    """``a | b``."""
    return emit(a(a, a), lambda builder, a, b: builder.or_(a, b))


@intrinsic
def add_bit_counts(_: Any, counts: Any, a: Any) -> Any:
    """``counts`` plus the number of set bits in each word of ``a``."""

    def build(builder: Any, counts: Any, a: Any) -> Any:
        kind = ir.FunctionType(a.type, [a.type])
        count = cgutils.get_or_insert_function(builder.module, kind, f"llvm.ctpop.v{WORDS}i64")
        return builder.add(counts, builder.call(count, [a]))

    return emit(a(a, a), build)


@intrinsic
def total(_: Any, counts: Any) -> Any:
    """The sum of the words."""
    return emit(types.int64(counts), integer_sum)


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    """The number of set bits in one word."""
    return emit(types.int64(word), lambda builder, word: builder.ctpop(word))


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest set bit of one word, which must have one."""

    def build(builder: Any, word: Any) -> Any:
        never_zero = ir.IntType(1)(1)
        return builder.zext(builder.cttz(word, never_zero), ir.IntType(64))

    return emit(types.uint64(word), build)
