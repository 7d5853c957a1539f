"""How kernels are compiled: on first use, for one signature, and once per machine."""

import contextlib
import functools
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from numba import types

from tam_pipeline.mechanisms.jit.link_only import LinkOnly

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

_PACKAGE = Path(__file__).parents[1]  # all of the mechanisms
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}
_KERNELS: list["Kernel[..., Any]"] = []


class Kernel(Generic[P, R]):
    """A compiled function that Python calls. It releases the GIL."""

    def __init__(self, function: Callable[P, R], signature: tuple[Any, ...]) -> None:
        self._function = function
        self._signature = signature
        self._compiled: Callable[P, R] | None = None
        _KERNELS.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return (self._compiled or self.load())(*args, **kwargs)

    def load(self) -> Callable[P, R]:
        if self._compiled is None:
            self._compiled = _compile(self._function, self._signature)
        return self._compiled


def kernel(*signature: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Makes a `Kernel` of a function whose arguments have these types."""
    return lambda function: Kernel(function, signature)


def helper(function: F) -> F:
    """A function that only compiled code calls."""
    return cast(F, _jit(function, **_INNER))


def step(function: F) -> F:
    """A helper for inner loops. It may not allocate, so it need not count references to arrays."""
    return cast(F, _jit(function, _nrt=False, forceinline=True, **_INNER))


def subroutine(function: F) -> F:
    """A step that is called and not inlined, since a copy in each caller is slow to compile."""
    return cast(F, _jit(function, _nrt=False, **_INNER))


def load_kernels() -> None:
    for each in _KERNELS:
        each.load()


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(**options, **_OPTIONS)(function)


def _compile(function: F, signature: tuple[Any, ...]) -> F:
    # Numba watches only the kernel's own file, not those of its helpers. The cache's files are
    # named after the function, so this makes a change in any of them a miss.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        dispatcher = _with_cache(function)
        _load_or_mend(dispatcher, function, signature)
    except OSError:  # no folder, or a full disk
        dispatcher = _jit(function)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return cast(F, dispatcher)


def _load_or_mend(dispatcher: Any, function: Callable[..., Any], signature: Any) -> None:
    """A torn cache is replaced, or every later process would have to compile too."""
    try:
        dispatcher.compile(signature)
    except Exception:  # unpickling damaged bytes can raise anything; a real fault comes again
        for torn in _cache_files(function, Path(dispatcher.stats.cache_path)):
            torn.unlink(missing_ok=True)
        dispatcher.compile(signature)


def _cache_files(function: Callable[..., Any], folder: Path) -> list[Path]:
    """The index comes last."""
    return sorted(folder.glob(f"*.{function.__qualname__}-*.nb[ci]"))


@functools.cache
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def _with_cache(function: Callable[..., Any]) -> Any:
    try:
        dispatcher = _jit(function, cache=True)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        config: Any = numba.config  # its settings are made at run time, so its types lack them
        configured, config.CACHE_DIR = config.CACHE_DIR, str(_private_folder())
        try:
            dispatcher = _jit(function, cache=True)
        except RuntimeError as error:
            raise PermissionError(str(error)) from error
        finally:
            config.CACHE_DIR = configured
    _adopt_installed_cache(function, Path(dispatcher.stats.cache_path))
    return dispatcher


def _private_folder() -> Path:
    """A temporary folder that nobody else can write to, since a cache holds code."""
    if not hasattr(os, "getuid"):  # Windows
        raise PermissionError("no folder is known to be private")
    folder = Path(tempfile.gettempdir(), f"tam-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


def _adopt_installed_cache(function: Callable[..., Any], folder: Path) -> None:
    """Copy what was compiled at installation: Numba ignores a cache that it cannot write to."""
    installed = Path(function.__code__.co_filename).with_name("__pycache__")
    for source in _cache_files(function, installed):
        if not (folder / source.name).exists():
            partial = folder / f"{source.name}.{os.getpid()}"
            with contextlib.suppress(OSError):
                shutil.copyfile(source, partial)
                partial.replace(folder / source.name)
