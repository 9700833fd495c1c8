"""Vectors for kernels: eight doubles, or a batch of sixteen floats.

The sampler's matrices have tens of columns: too few for BLAS calls or for the
compiler's loop vectoriser to pay. LLVM maps these vectors to whatever the
processor has. Rows are padded with zeros to a multiple of ``LANES``.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

LANES, BATCH = 8, 16
# Only AVX-512 has the registers to keep several vectors of twice that length.
_ASKED = getattr(config, "CPU_FEATURES", None)
MANY_REGISTERS = "+avx512f" in (
    codegen.get_host_cpu_features() if _ASKED is None else _ASKED
)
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
    def __init__(self, dtype: Any, lanes: int) -> None:
        super().__init__(name=f"ArcVector({dtype}, {lanes})")
        self.dtype, self.lanes = dtype, lanes


# What `load` gives for each kind of array.
_USUAL = {
    types.float64: _VectorType(types.float64, LANES),
    types.float32: _VectorType(types.float32, BATCH),
}


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, numba_type.lanes))


def is_dense(array: Any, dtype: Any) -> bool:
    return array.dtype == dtype and array.layout == "C"


def emit_pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """A pointer to a flat offset in an array of that kind."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [offset])


def emit_load(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4)


def emit_store(builder: Any, pointer: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=4)


def emit_shuffle(builder: Any, a: Any, b: Any, lanes: Any) -> Any:
    """Those lanes of a and b, laid end to end."""
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(a, b, mask)


def emit_fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, where ``a`` and ``c`` may be numbers."""
    bits = 64 if b.type.element == ir.DoubleType() else 32
    name = f"llvm.fmuladd.v{b.type.count}f{bits}"
    kind = ir.FunctionType(b.type, [b.type] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(
        function, [_spread(builder, part, b.type) for part in (a, b, c)]
    )


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    """A vector as it is, or a number in every lane."""
    if value.type == kind:
        return value
    first = builder.insert_element(kind(ir.Undefined), value, _INDEX(0))
    return emit_shuffle(builder, first, first, [0] * kind.count)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = emit_pointer(context, builder, signature.args[0], *args[:2])
    return emit_load(builder, pointer, context.get_value_type(signature.return_type))


def _factor(a: Any, b: Any) -> Any:
    return a if isinstance(a, _VectorType) else b.dtype


def _zeros(dtype: Any, lanes: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return _intrinsic(lambda typing: (_VectorType(dtype, lanes)(), generate))


# Each of these gives a vector of zeros.
zeros, double_zeros = _zeros(types.float64, LANES), _zeros(types.float64, 2 * LANES)
single_zeros, batch_zeros = _zeros(types.float32, LANES), _zeros(types.float32, BATCH)
pair_zeros = _zeros(types.float32, 2 * BATCH)


@_intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """``load(array, offset)``: the vector at a flat offset."""
    vector = _USUAL[array.dtype]
    return (vector(array, types.intp), _load) if array.layout == "C" else None


@_intrinsic
def load_like(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``load_like(array, offset, vector)``: the same, with that vector's lanes."""
    signature = vector(array, types.intp, vector)
    return (signature, _load) if is_dense(array, vector.dtype) else None


@_intrinsic
def load_bytes(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """The same, from an array of ``int8``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = emit_pointer(context, builder, signature.args[0], *args[:2])
        kind = ir.VectorType(ir.IntType(8), vector.lanes)
        small = builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)
        return builder.sitofp(small, args[2].type)

    signature = vector(array, types.intp, vector)
    return (signature, generate) if is_dense(array, types.int8) else None


@_intrinsic
def load_doubled(typing: Any, array: Any, offset: Any) -> Any:
    """``load_doubled(array, offset)``: a batch of floats, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = emit_pointer(context, builder, signature.args[0], *args)
        floats = emit_load(builder, pointer, ir.VectorType(ir.FloatType(), BATCH))
        return builder.fpext(floats, context.get_value_type(signature.return_type))

    signature = _VectorType(types.float64, BATCH)(array, types.intp)
    return (signature, generate) if is_dense(array, types.float32) else None


@_intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``store(array, offset, vector)``: write a vector at a flat offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = emit_pointer(context, builder, signature.args[0], *args[:2])
        emit_store(builder, pointer, args[2])
        return context.get_dummy_value()

    signature = types.none(array, types.intp, vector)
    return (signature, generate) if is_dense(array, vector.dtype) else None


@_intrinsic
def times(typing: Any, a: Any, b: Any) -> Any:
    """``times(a, b)``: a × b, lane by lane. ``a`` may be a number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(_spread(builder, args[0], args[1].type), args[1])

    return b(_factor(a, b), b), generate


@_intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``fma(a, b, c)``: a × b + c, lane by lane. ``a`` and ``c`` may be numbers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_fma(builder, *args)

    return b(_factor(a, b), b, _factor(c, b)), generate


@_intrinsic
def either(typing: Any, flags: Any, a: Any, b: Any) -> Any:
    """``either(flags, a, b)``: a in the lanes where a boolean array is true, else b."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(flags)(context, builder, args[0]).data
        kind = ir.VectorType(ir.IntType(8), a.lanes)
        marks = builder.load(builder.bitcast(data, kind.as_pointer()), align=1)
        return builder.select(builder.icmp_unsigned("!=", marks, kind(None)), *args[1:])

    return (a(flags, a, a), generate) if is_dense(flags, types.boolean) else None


def _limit(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, bound = args[0], _spread(builder, args[1], args[0].type)
        inside = builder.fcmp_ordered(comparison, vector, bound)
        return builder.select(inside, vector, bound)

    return _intrinsic(lambda typing, a, bound: (a(a, _factor(bound, a)), generate))


# Each of these takes a vector, and a vector or a number.
at_least, at_most = _limit(">"), _limit("<")


@_intrinsic
def total(typing: Any, vector: Any) -> Any:
    """``total(vector)``: the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], vector.lanes // 2
        while half:
            low = emit_shuffle(builder, value, value, range(half))
            high = emit_shuffle(builder, value, value, range(half, 2 * half))
            value, half = builder.fadd(low, high), half // 2
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), generate
