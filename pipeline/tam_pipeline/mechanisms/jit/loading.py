"""When kernels are loaded or compiled: each on its first use, or all of them beforehand."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar

from tam_pipeline.mechanisms.jit.cache import CachedFunction, sources_of

P = ParamSpec("P")
R = TypeVar("R")

_KERNELS: list["Kernel[..., Any]"] = []


class Kernel(Generic[P, R]):
    """A compiled function that Python calls. It releases the GIL."""

    # Surrounds the wait of a call that finds its kernel not yet compiled. It gets the name.
    while_compiling: ClassVar[Callable[[str], AbstractContextManager[Any]]] = contextlib.nullcontext

    def __init__(self, function: Callable[P, R], signature: Any, jit: Callable[..., Any]) -> None:
        self.module, self.name = function.__module__, function.__name__
        self._cached = functools.cache(lambda: CachedFunction(function, signature, jit))
        self._compiled: Any = None
        self._first_call = threading.Lock()
        _KERNELS.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled is None:
            self._prepare()
        result: R = self._compiled(*args, **kwargs)
        return result

    def load(self) -> bool:
        """Returns whether it is ready, which it is not if it has yet to be compiled."""
        if self._compiled is None and self._cached().load():
            self._adopt()
        return self._compiled is not None

    def compile(self, *, wait: bool = True) -> None:
        """Without `wait`, it does nothing if another process is compiling this kernel."""
        if self._compiled is None and self._cached().compile(wait=wait):
            self._adopt()

    def _prepare(self) -> None:
        with self._first_call:  # which several threads may make together
            if not self.load():
                with Kernel.while_compiling(self.name):
                    self.compile()

    def _adopt(self) -> None:
        dispatcher = self._cached().dispatcher
        dispatcher.disable_compile()
        self._compiled = dispatcher


def load_compiled() -> list[Kernel[..., Any]]:
    """Loads every kernel that is in the cache, and returns the others."""
    return [kernel for kernel in _KERNELS if not kernel.load()]


def compile_together(kernels: list[Kernel[..., Any]], processes: int) -> None:
    """Each process takes the next kernel that no other has taken, and leaves it in the cache."""
    longest_first = sorted(kernels, key=lambda k: -sum(map(len, sources_of(k.module).values())))

    def take_part() -> None:
        for kernel in longest_first:
            kernel.compile(wait=False)

    others = []
    with contextlib.suppress(OSError):  # then fewer take part
        for _ in range(processes - 1):
            if (pid := os.fork()) == 0:
                try:
                    take_part()
                finally:  # a fault comes again in the parent, which reports it
                    os._exit(0)
            others.append(pid)
    take_part()
    for kernel in kernels:
        kernel.compile()
    for pid in others:
        os.waitpid(pid, 0)
