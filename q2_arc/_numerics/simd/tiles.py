"""Blocks of single-precision arithmetic that stay in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from q2_arc._numerics.simd.vectors import (
    BATCH,
    LANES,
    emit_fma,
    emit_load,
    emit_pointer,
    emit_shuffle,
    emit_store,
    is_dense,
)

_intrinsic: Any = intrinsic
# An array, a flat offset in it, and the distance between its rows.
_Place = tuple[Any, Any, Any]


def _rows(context: Any, builder: Any, kind: Any, place: _Place) -> Any:
    """A function that gives a pointer to an entry, from its row and column."""
    array, offset, step = place
    first = emit_pointer(context, builder, kind, array, offset)

    def entry(row: Any, column: int = 0) -> Any:
        row = step.type(row) if isinstance(row, int) else row
        start = builder.gep(first, [builder.mul(row, step)])
        return builder.gep(start, [step.type(column)])

    return entry


def _emit_tile(builder: Any, places: list, count: Any, height: int, lanes: int) -> None:
    """Add A′B to a tile, from functions that `_rows` gave."""
    (tile, a, b), lefts = places, range(0, lanes, BATCH)
    kinds = [ir.VectorType(ir.FloatType(), min(BATCH, lanes - at)) for at in lefts]
    sums = [
        [cgutils.alloca_once_value(builder, kind(None)) for kind in kinds]
        for _ in range(height)
    ]
    with cgutils.for_range(builder, count) as loop:
        vectors = [
            emit_load(builder, b(loop.index, left), kind)
            for left, kind in zip(lefts, kinds, strict=True)
        ]
        for i, row in enumerate(sums):
            factor = builder.load(a(loop.index, i))
            for vector, held in zip(vectors, row, strict=True):
                added = emit_fma(builder, factor, vector, builder.load(held))
                builder.store(added, held)
    for i, row in enumerate(sums):
        for left, kind, held in zip(lefts, kinds, row, strict=True):
            before = emit_load(builder, tile(i, left), kind)
            emit_store(builder, tile(i, left), builder.fadd(before, builder.load(held)))


def product_tile(height: int, *widths: int) -> Any:
    """An intrinsic that adds A′B to a tile of that height, and one of these widths.

    It takes the tile, A and B, each as an array, an offset and the distance between
    rows; then the number of rows of A and B, and the width.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = [
            _rows(context, builder, signature.args[at], args[at : at + 3])
            for at in (0, 3, 6)
        ]
        for width in widths:
            with builder.if_then(
                builder.icmp_signed("==", args[10], args[10].type(width))
            ):
                _emit_tile(builder, places, args[9], height, width)
        return context.get_dummy_value()

    @_intrinsic
    def add(
        typing: Any,
        tile: Any,
        tile_at: Any,
        tile_step: Any,
        a: Any,
        a_at: Any,
        a_step: Any,
        b: Any,
        b_at: Any,
        b_step: Any,
        count: Any,
        width: Any,
    ) -> Any:
        return _typed(generate, [tile, a, b], types.intp, types.intp)

    return add


@_intrinsic
def transpose_tile(
    typing: Any, out: Any, out_at: Any, out_step: Any, a: Any, a_at: Any, a_step: Any
) -> Any:
    """Set a square of side ``LANES`` to the transpose of another."""
    kind = ir.VectorType(ir.FloatType(), LANES)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, source = (
            _rows(context, builder, signature.args[at], args[at : at + 3])
            for at in (0, 3)
        )
        rows = [emit_load(builder, source(i), kind) for i in range(LANES)]
        # Each round exchanges one bit of the row's number with that of the column's.
        for bit in (1, 2, 4):
            low = [j - bit + LANES if j & bit else j for j in range(LANES)]
            high = [j + LANES if j & bit else j + bit for j in range(LANES)]
            rows = [
                emit_shuffle(
                    builder, rows[i & ~bit], rows[i | bit], high if i & bit else low
                )
                for i in range(LANES)
            ]
        for i, row in enumerate(rows):
            emit_store(builder, target(i), row)
        return context.get_dummy_value()

    return _typed(generate, [out, a])


def _typed(generate: Any, arrays: list, *rest: Any) -> Any:
    if not all(is_dense(array, types.float32) for array in arrays):
        return None
    places = (kind for array in arrays for kind in (array, types.intp, types.intp))
    return types.none(*places, *rest), generate
