"""Vectors of eight doubles for kernels.

The sampler's matrices have tens of columns: too few for BLAS calls or for the
compiler's loop vectoriser to pay. LLVM maps these vectors to whatever the
processor has. Rows are padded with zeros to a multiple of ``LANES``.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_intrinsic: Any = intrinsic


def padded(columns: int) -> int:
    """The least multiple of ``LANES`` that holds ``columns``."""
    return -(-columns // LANES) * LANES


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    memory = np.zeros(size + LANES)
    start = -(memory.ctypes.data // 8) % LANES
    return memory[start : start + size].reshape(shape)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ArcVector")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_dense(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """``load(array, offset)``: the vector at a flat offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.load(address, align=8)

    return (_vector(array, types.intp), generate) if _is_dense(array) else None


@_intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``store(array, offset, vector)``: write a vector at a flat offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, _vector)
    return (signature, generate) if _is_dense(array) else None


@_intrinsic
def splat(typing: Any, value: Any) -> Any:
    """``splat(value)``: a number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], _INDEX(0))
        return _shuffle(builder, first, [0] * LANES)

    return _vector(types.float64), generate


@_intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """``times(a, b)``: a × b, lane by lane."""
    return _vector(_vector, _vector), lambda c, builder, s, args: builder.fmul(*args)


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``fma(a, b, c)``: a × b + c, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, args)

    return _vector(_vector, _vector, _vector), generate


@_intrinsic
def total(typing: Any, vector: Any) -> Any:
    """``total(vector)``: the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], LANES // 2
        while half:
            low = _shuffle(builder, value, range(half))
            value = builder.fadd(low, _shuffle(builder, value, range(half, 2 * half)))
            half //= 2
        return builder.extract_element(value, _INDEX(0))

    return types.float64(_vector), generate
