"""Hints to the machine. On large rounds the kernels mostly wait for memory; no result changes."""

import mmap
from collections.abc import Callable
from typing import Any, SupportsIndex, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from tam_pipeline.mechanisms.jit.compiler import helper

_HUGE_PAGE = 2 << 20
_USE_HUGE_PAGES = getattr(mmap, "MADV_HUGEPAGE", 0)  # only Linux has it
_madvise = cast(  # as compiled code calls it
    Callable[[SupportsIndex, int, int], int],
    types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc)),
)


def _prefetch(_typing_context: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` starts to load `array[index]`. Any index is safe."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        read, keep_close, is_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(  # type: ignore[no-untyped-call]
            builder.module, form, "llvm.prefetch.p0"
        )
        builder.call(function, [address, read, keep_close, is_data])

    return types.void(array, types.intp), generate


prefetch = cast(Callable[[NDArray[Any], SupportsIndex], None], intrinsic(_prefetch))


@helper
def allocate(size: SupportsIndex, dtype: Any) -> NDArray[Any]:
    """`np.empty`, on huge pages if it is large. NumPy asks for them itself, but Numba does not."""
    array = np.empty(size, dtype)
    if _USE_HUGE_PAGES and array.nbytes >= _HUGE_PAGE:
        _madvise(np.intp(array.ctypes.data) & -mmap.PAGESIZE, array.nbytes, _USE_HUGE_PAGES)
    return array


@helper
def filled(size: int, value: int) -> NDArray[np.int32]:
    array = allocate(size, np.int32)
    for index in range(size):
        array[index] = value
    return array
