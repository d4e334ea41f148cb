"""A small matrix product that stays in the processor's vector registers, which Numba's own loops do not."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 4  # Loops that are written out by hand rely on this.


def _multiply_tile(
    typing: Any, out: Any, left: Any, left_steps: Any, right: Any, right_steps: Any, depth: Any
) -> Any:
    """In a kernel: out[r, c] = the sum over d < depth of left(r, d) times right(d, c), for r and c < `TILE`.

    The arrays are contiguous floats, and are counted flat. `left_steps` is the place of left(0, 0), and its
    steps for r and for d. `right_steps` is the place of right(0, 0), and its step for d. No place is checked.
    """
    if not all(each.layout == "C" and each.dtype == types.float64 for each in (out, left, right)):
        return None
    places = types.UniTuple(types.intp, 3), types.UniTuple(types.intp, 2)
    return types.void(out, left, places[0], right, places[1], types.intp), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    out, left, right = (
        context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1, 3)
    )
    left_at, row_step, left_step = cgutils.unpack_tuple(builder, arguments[2])
    right_at, right_step = cgutils.unpack_tuple(builder, arguments[4])
    vector, flags = ir.VectorType(ir.DoubleType(), TILE), ("contract",)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), TILE), None)

    def place(start: Any, count: Any, step: Any) -> Any:
        return builder.gep(start, [builder.mul(count, step)])

    left, right = builder.gep(left, [left_at]), builder.gep(right, [right_at])
    sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(TILE)]
    with cgutils.for_range(builder, arguments[5]) as loop:
        row = builder.load(
            builder.bitcast(place(right, loop.index, right_step), vector.as_pointer()), align=8
        )
        for r, total in enumerate(sums):
            value = builder.load(place(place(left, loop.index, left_step), row_step.type(r), row_step))
            value = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            product = builder.fmul(builder.shuffle_vector(value, value, everywhere), row, flags=flags)
            builder.store(builder.fadd(builder.load(total), product, flags=flags), total)
    for r, total in enumerate(sums):
        target = builder.bitcast(builder.gep(out, [row_step.type(r * TILE)]), vector.as_pointer())
        builder.store(builder.load(total), target, align=8)


multiply_tile: Any = intrinsic(_multiply_tile)
