"""A Numba pipeline for functions that only compiled code calls.

Numba optimizes each function together with all that it calls, and makes machine code of the whole.
A kernel then links in the intermediate code and does both again, so an inner step is compiled once
for each function above it. This pipeline leaves that work to the kernel.

Numba has no public hook for this. If it lacks the private ones, functions are compiled as usual.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_HOOKS = "_optimize_final_module", "_get_module_for_linking"


class LinkOnly(Compiler):
    """Compiles a function that can be linked into others, and cannot be run by itself."""

    def __init__(self, typing_context: Any, target: Any, library: Any, *rest: Any) -> None:
        if all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS):
            library = _Library(target.codegen(), "link only")  # type: ignore[no-untyped-call]
        super().__init__(typing_context, target, library, *rest)  # type: ignore[no-untyped-call]


class _Library(JITCodeLibrary):
    """Keeps a function's intermediate code for its callers."""

    def _optimize_final_module(self) -> None:
        self._linkable = self._final_module.clone()
        for function in self._linkable.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"  # a kernel may link it in more than once
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM emits no code for these

    def _get_module_for_linking(self) -> Any:
        return self._linkable
