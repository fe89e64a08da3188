"""Processor instructions that kernels may call, and that Python has no word for."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic

LANES = 32  # doubles
AHEAD = 24  # turns of a short loop that pass while memory answers a prefetch


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]``. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        at = context.cast(builder, arguments[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(data, [at]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data
        return context.get_dummy_value()

    return types.void(array, index), emit


@intrinsic
def _merge_bits(_: Any, into: Any, u: Any, out_of: Any, v: Any, parts: Any) -> Any:
    """``into[u] |= out_of[v]`` as one vector, for rows of as many words as a tuple has parts."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(64), parts.count)
        target, other = (_row(context, builder, signature, arguments, at, vector) for at in (0, 2))
        merged = builder.or_(builder.load(target, align=8), builder.load(other, align=8))
        builder.store(merged, target, align=8)
        return context.get_dummy_value()

    return types.void(into, u, out_of, v, parts), emit


@intrinsic
def _relax_lanes(_: Any, into: Any, u: Any, out_of: Any, v: Any, length: Any) -> Any:
    """``into[u] = minimum(into[u], out_of[v] + length)`` as one vector, for rows of ``LANES``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        target, other = (_row(context, builder, signature, arguments, at, vector) for at in (0, 2))
        first = builder.insert_element(vector(None), arguments[4], cgutils.int32_t(0))
        lengths = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))
        own, offers = builder.load(target, align=8), builder.load(other, align=8)
        offers = builder.fadd(offers, lengths)
        least = builder.select(builder.fcmp_ordered("<", offers, own), offers, own)
        builder.store(least, target, align=8)
        return context.get_dummy_value()

    return types.void(into, u, out_of, v, types.float64), emit


def _row(context: Any, builder: Any, signature: Any, arguments: Any, at: int, vector: Any) -> Any:
    """The address of a row as a vector. The arguments from ``at`` are its array and its index."""
    data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
    index = context.cast(builder, arguments[at + 1], signature.args[at + 1], types.intp)
    first = builder.gep(data, [builder.mul(index, index.type(vector.count))])
    return builder.bitcast(first, vector.as_pointer())


relax_lanes: Any = _relax_lanes
prefetch: Any = _prefetch
merge_bits: Any = _merge_bits
trailing_zeros: Any = numbers.trailing_zeros
