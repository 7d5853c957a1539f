"""The decorators that compile a function, and the types of a kernel's arguments."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba import types

from tam_pipeline.mechanisms.jit.link_only import LinkOnly
from tam_pipeline.mechanisms.jit.loading import Kernel

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Argument types. One that only reads takes writable arrays too, so one signature serves all calls.
READ32 = types.Array(types.int32, 1, "C", readonly=True)
READ64 = types.Array(types.int64, 1, "C", readonly=True)
WRITE32 = types.Array(types.int32, 1, "C")
WRITE64 = types.Array(types.int64, 1, "C")
INTEGER = types.int64
FLAG = types.boolean

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}


def kernel(*signature: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Makes a `Kernel` of a function whose arguments have these types."""
    return lambda function: Kernel(function, signature, _jit)


def helper(function: F) -> F:
    """A function that only compiled code calls."""
    return cast(F, _jit(function, **_INNER))


def step(function: F) -> F:
    """A helper for inner loops. It may not allocate, so it need not count references to arrays."""
    return cast(F, _jit(function, _nrt=False, forceinline=True, **_INNER))


def subroutine(function: F) -> F:
    """A step that is called and not inlined, since a copy in each caller is slow to compile."""
    return cast(F, _jit(function, _nrt=False, **_INNER))


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(**options, **_OPTIONS)(function)
