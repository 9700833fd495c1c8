"""Vectors of eight doubles for kernels.

The sampler's matrices have tens of columns: too few for BLAS calls or for the
compiler's loop vectoriser to pay. LLVM maps these vectors to whatever the
processor has. Rows are padded with zeros to a multiple of ``LANES``.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model

LANES = 8
# Only AVX-512 has the registers to keep several vectors of twice that length.
MANY_REGISTERS = "+avx512f" in codegen.get_host_cpu_features()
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
    def __init__(self, lanes: int) -> None:
        super().__init__(name=f"ArcVector{lanes}")
        self.lanes = lanes


_vector, _double_vector = _VectorType(LANES), _VectorType(2 * LANES)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), numba_type.lanes)
        super().__init__(manager, numba_type, vector)


def _is_dense(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a number in every lane."""
    if value.type == kind:
        return value
    first = builder.insert_element(kind(ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, first, [0] * kind.count)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, args, kind), align=8)


def _zeros(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant_null(signature.return_type)


def _factor(kind: Any) -> Any:
    return kind if isinstance(kind, _VectorType) else types.float64


@_intrinsic
def zeros(typing: Any) -> Any:
    """``zeros()``: a vector of zeros."""
    return _vector(), _zeros


@_intrinsic
def double_zeros(typing: Any) -> Any:
    """``double_zeros()``: the same, with twice the lanes."""
    return _double_vector(), _zeros


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """``load(array, offset)``: the vector at a flat offset."""
    return (_vector(array, types.intp), _load) if _is_dense(array) else None


@_intrinsic
def load_like(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``load_like(array, offset, vector)``: the same, with that vector's lanes."""
    return (vector(array, types.intp, vector), _load) if _is_dense(array) else None


@_intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``store(array, offset, vector)``: write a vector at a flat offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, args[2].type)
        builder.store(args[2], address, align=8)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, vector)
    return (signature, generate) if _is_dense(array) else None


@_intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """``times(a, b)``: a × b, lane by lane. ``a`` may be a number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_spread(builder, args[0], args[1].type), args[1])

    return b(_factor(a), b), generate


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``fma(a, b, c)``: a × b + c, lane by lane. ``a`` may be a number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[1].type
        kind = ir.FunctionType(vector, [vector] * 3)
        name = f"llvm.fmuladd.v{vector.count}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [_spread(builder, args[0], vector), *args[1:]])

    return b(_factor(a), b, b), generate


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
