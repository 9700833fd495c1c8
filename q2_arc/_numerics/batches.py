"""Linear algebra on sixteen small problems at once, in single precision.

The problems are the last axis of each array, so one vector holds the same entry of
them all. That keeps every lane busy, which the problems one by one are too small to do.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy import float32

from q2_arc._numerics.jit import kernel, leaf

BATCH = 16
_VECTOR, _LANES = (ir.VectorType(t, BATCH) for t in (ir.FloatType(), ir.IntType(32)))
_intrinsic: Any = intrinsic


class _BatchType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ArcBatch")


_batch = _BatchType()


@register_model(_BatchType)
class _BatchModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_dense(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


def _entry(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A pointer to the vector at a flat offset."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), _VECTOR.as_pointer())


@_intrinsic
def _get(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_entry(context, builder, signature, args), align=4)

    return (_batch(array, types.intp), generate) if _is_dense(array) else None


@_intrinsic
def _put(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _entry(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, _batch)
    return (signature, generate) if _is_dense(array) else None


@_intrinsic
def _nothing(typing: Any) -> Any:
    return _batch(), lambda *given: _VECTOR(None)


@_intrinsic
def _plus(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a × b, where ``a`` may be a number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a = args[1]
        if a.type != _VECTOR:
            a = builder.insert_element(_VECTOR(None), a, _LANES.element(0))
            a = builder.shuffle_vector(a, a, _LANES(None))
        product = builder.fmul(a, args[2], flags=("contract",))
        return builder.fadd(args[0], product, flags=("contract",))

    return _batch(_batch, a if a == _batch else types.float32, _batch), generate


@kernel
def new_batch(rows: int) -> np.ndarray:
    """(rows, BATCH) zeros that start on a cache line."""
    memory = np.zeros((rows + 1) * BATCH, float32)
    start = -np.int64(memory.ctypes.data // np.uint64(4)) % BATCH
    return memory[start : start + rows * BATCH].reshape(rows, BATCH)


@leaf
def add_product(out: np.ndarray, matrix: np.ndarray, x: np.ndarray) -> None:
    """out += matrix x, for one matrix of any strides. Six rows stay in registers."""
    last = matrix.shape[0] - 1
    for a in range(0, last + 1, 6):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        e, f = min(a + 4, last), min(a + 5, last)
        ta, tb, tc = _get(out, a * BATCH), _get(out, b * BATCH), _get(out, c * BATCH)
        td, te, tf = _get(out, d * BATCH), _get(out, e * BATCH), _get(out, f * BATCH)
        for j in range(np.uint64(matrix.shape[1])):
            v = _get(x, j * np.uint64(BATCH))
            ta, tb = _plus(ta, matrix[a, j], v), _plus(tb, matrix[b, j], v)
            tc, td = _plus(tc, matrix[c, j], v), _plus(td, matrix[d, j], v)
            te, tf = _plus(te, matrix[e, j], v), _plus(tf, matrix[f, j], v)
        _put(out, a * BATCH, ta)
        _put(out, b * BATCH, tb)
        _put(out, c * BATCH, tc)
        _put(out, d * BATCH, td)
        _put(out, e * BATCH, te)
        _put(out, f * BATCH, tf)


@leaf
def add_rows(out: np.ndarray, rows: np.ndarray) -> None:
    """Add the sum of the rows to the (BATCH,) doubles of ``out``. Spoils the first."""
    total = _nothing()
    for i in range(rows.shape[0]):
        total = _plus(total, float32(1.0), _get(rows, i * BATCH))
    _put(rows, 0, total)
    for lane in range(BATCH):
        out[lane] += rows[0, lane]


@leaf
def set_rows(rows: np.ndarray, source: np.ndarray, row: np.ndarray) -> None:
    """Set each of ``rows`` to that of ``source``, plus ``row``."""
    added = _get(row, 0)
    for i in range(rows.shape[0]):
        _put(rows, i * BATCH, _plus(_get(source, i * BATCH), float32(1.0), added))


@leaf
def scale_rows(rows: np.ndarray, source: np.ndarray, row: np.ndarray) -> None:
    """Set each of ``rows`` to that of ``source``, times ``row``."""
    gain = _get(row, 0)
    for i in range(rows.shape[0]):
        _put(rows, i * BATCH, _plus(_nothing(), gain, _get(source, i * BATCH)))


@leaf
def factorise(lower: np.ndarray, least: np.ndarray) -> None:
    """Turn each matrix into its Cholesky factor L, with 1 / L_jj on the diagonal.

    Entry (i, j ≤ i) is row i (i + 1) / 2 + j of ``lower``. Rounding is not let take
    the square of L_jj below ``least[j]``.
    """
    minus, size = float32(-1.0), least.shape[0]
    for j in range(size):
        own = j * (j + 1) // 2
        for i in range(j, size):
            row, known = i * (i + 1) // 2, _nothing()
            for c in range(j):
                left = _get(lower, (row + c) * BATCH)
                known = _plus(known, left, _get(lower, (own + c) * BATCH))
            rest = _plus(_get(lower, (row + j) * BATCH), minus, known)
            if i > j:
                rest = _plus(_nothing(), _get(lower, (own + j) * BATCH), rest)
            _put(lower, (row + j) * BATCH, rest)
            if i == j:
                for lane in range(BATCH):
                    square = max(lower[own + j, lane], least[j, lane])
                    lower[own + j, lane] = float32(1.0) / np.sqrt(square)


@leaf
def forward_solve(lower: np.ndarray, x: np.ndarray) -> None:
    """x → L⁻¹x."""
    for i in range(x.shape[0]):
        row, known = i * (i + 1) // 2, _nothing()
        for j in range(i):
            known = _plus(known, _get(lower, (row + j) * BATCH), _get(x, j * BATCH))
        rest = _plus(_get(x, i * BATCH), float32(-1.0), known)
        _put(x, i * BATCH, _plus(_nothing(), _get(lower, (row + i) * BATCH), rest))


@leaf
def back_solve(lower: np.ndarray, x: np.ndarray) -> None:
    """x → L⁻ᵀx."""
    for i in range(x.shape[0] - 1, -1, -1):
        row = i * (i + 1) // 2
        found = _plus(_nothing(), _get(lower, (row + i) * BATCH), _get(x, i * BATCH))
        _put(x, i * BATCH, found)
        found = _plus(_nothing(), float32(-1.0), found)
        for j in range(i):
            entry = _get(lower, (row + j) * BATCH)
            _put(x, j * BATCH, _plus(_get(x, j * BATCH), entry, found))
