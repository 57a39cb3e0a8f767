"""A row of 64 floats as one value inside a kernel, so that it stays in SIMD registers.

numba does not vectorise loops this short. LLVM maps these vector types to whatever the
processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 64
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FLAGS = ["reassoc", "contract", "nsz"]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


_LANES = _LanesType()


def aligned_zeros(*shape: int) -> np.ndarray:
    """An array of rows, each starting on a cache line."""
    size = int(np.prod(shape)) * WIDTH
    buffer = np.zeros(size + 16, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(*shape, WIDTH)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = builder.mul(arguments[1], arguments[1].type(WIDTH))
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@intrinsic
def zero(_typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def load(_typing: Any, matrix: Any, row: Any) -> Any:
    """A row of a C-ordered float32 matrix that is WIDTH wide."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return _LANES(matrix, types.intp), generate


@intrinsic
def store(_typing: Any, matrix: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=4)

    return types.void(matrix, types.intp, _LANES), generate


@intrinsic
def axpy(_typing: Any, a: Any, x: Any, y: Any) -> Any:
    """a * x + y, for a scalar a."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), arguments[0], ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
        product = builder.fmul(
            builder.shuffle_vector(first, first, everywhere), arguments[1], flags=_FLAGS
        )
        return builder.fadd(product, arguments[2], flags=_FLAGS)

    return _LANES(types.float32, _LANES, _LANES), generate


@intrinsic
def dot(_typing: Any, x: Any, y: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        real = ir.FloatType()
        add_up = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(real, [real, _VECTOR]),
            f"llvm.vector.reduce.fadd.v{WIDTH}f32",
        )
        return builder.call(
            add_up, [real(0), builder.fmul(*arguments, flags=_FLAGS)], fastmath=_FLAGS
        )

    return types.float32(_LANES, _LANES), generate
