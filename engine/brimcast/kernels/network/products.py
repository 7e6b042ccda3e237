"""Products of small matrices in single precision, which are nearly all of a network's work.

BLAS may start threads under a kernel, and plain loops spend their time on loads and stores. So the product is made
in tiles whose sums stay in vector registers. LLVM splits the vectors to suit the processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from brimcast.arrays import Singles
from brimcast.kernels.compiler import kernel

TILE_ROWS = 4
TILE_COLUMNS = 16

_VECTOR = ir.VectorType(ir.FloatType(), TILE_COLUMNS)
_FUSED = ("contract",)


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """A vector with the number in every lane."""
    first_lane = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first_lane, first_lane, ir.VectorType(ir.IntType(32), TILE_COLUMNS)(None))


def _emit_tile(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]) -> None:
    """Write the machine-independent code of `_multiply_tile`."""
    out, left, right = range(3)
    arrays = [context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (out, left, right)]
    first_row, first_column, depth = arguments[3:]
    rows = [builder.add(first_row, first_row.type(offset)) for offset in range(TILE_ROWS)]

    def number_at(array: int, row: ir.Value, column: ir.Value) -> ir.Value:
        return cgutils.get_item_pointer(context, builder, signature.args[array], arrays[array], [row, column])

    def vector_at(array: int, row: ir.Value) -> ir.Value:
        return builder.bitcast(number_at(array, row, first_column), _VECTOR.as_pointer())

    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        factors = builder.load(vector_at(right, loop.index), align=4)
        for row, total in zip(rows, sums, strict=True):
            weight = _repeated(builder, builder.load(number_at(left, row, loop.index)))
            product = builder.fmul(weight, factors, flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
    for row, total in zip(rows, sums, strict=True):
        builder.store(builder.load(total), vector_at(out, row), align=4)


@intrinsic
def _multiply_tile(typing_context: Any, out: Any, left: Any, right: Any, row: Any, column: Any, depth: Any) -> Any:
    """Set the tile of `out` that starts at this row and column."""
    return types.void(out, left, right, types.intp, types.intp, types.intp), _emit_tile


@kernel
def multiply(out: Singles, left: Singles, right: Singles) -> None:
    """out = left @ right. `out` is a whole number of tiles. `left` may be transposed, but not the other two."""
    for row in range(0, out.shape[0], TILE_ROWS):
        for column in range(0, out.shape[1], TILE_COLUMNS):
            _multiply_tile(out, left, right, row, column, len(right))
