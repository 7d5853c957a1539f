"""Keeping a compiled kernel on disk, for as long as the sources that it uses stay the same."""

import ast
import contextlib
import functools
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_MECHANISMS = "tam_pipeline.mechanisms."
_NO_COMPILED_CODE = f"{_MECHANISMS}jit.loading"


class CachedFunction:
    """Numba's dispatcher for one signature of a function, and its files in the cache."""

    def __init__(self, function: Any, signature: Any, jit: Callable[..., Any]) -> None:
        # Numba watches only the function's own file, not those of its helpers. The cache's files
        # are named after the function, so this makes a change in any of them a miss.
        function.__qualname__ = f"{function.__name__}_{_digest(function.__module__)}"
        self._function, self._signature, self._jit = function, signature, jit
        self._folder: Path | None = None
        try:
            self.dispatcher = _with_cache(function, jit)
            self._folder = Path(self.dispatcher.stats.cache_path)
            self._adopt_installed_files(self._folder)
        except OSError:
            self.dispatcher = jit(function)

    def load(self) -> bool:
        """Returns whether the cache had it. A torn cache is removed, for `compile` to replace."""
        if self._folder is None:
            return False
        try:
            with event.install_listener("numba:compile", _StopAtMiss(self.dispatcher)):
                self.dispatcher.compile(self._signature)
        except _Miss:
            return False
        except Exception:  # unpickling damaged bytes can raise anything
            for torn in self._files_in(self._folder):
                with contextlib.suppress(OSError):
                    torn.unlink()
            return False
        return True

    def compile(self, *, wait: bool = True) -> bool:
        """Returns False only if another process is compiling it, and this one may not wait."""
        with self._lock(wait) as is_ours:
            if is_ours and not self.load():
                try:
                    self.dispatcher.compile(self._signature)
                except OSError:  # a full disk
                    self.dispatcher = self._jit(self._function)
                    self.dispatcher.compile(self._signature)
        return is_ours

    @contextlib.contextmanager
    def _lock(self, wait: bool) -> Iterator[bool]:
        """It only saves work, so where there are no locks every process goes ahead."""
        with contextlib.ExitStack() as held:
            is_ours = True
            if self._folder and sys.platform != "win32":
                import fcntl

                try:
                    path = self._folder / f"{self._function.__name__}.lock"
                    file = held.enter_context(path.open("a"))
                    fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                except OSError as error:
                    is_ours = not isinstance(error, BlockingIOError)
            yield is_ours

    def _files_in(self, folder: Path) -> list[Path]:
        """The index comes last."""
        return sorted(folder.glob(f"*.{self._function.__qualname__}-*.nb[ci]"))

    def _adopt_installed_files(self, folder: Path) -> None:
        """Copies what was compiled at installation: Numba ignores a cache that it cannot write."""
        installed = Path(self._function.__code__.co_filename).with_name("__pycache__")
        for source in self._files_in(installed):
            if not (folder / source.name).exists():
                partial = folder / f"{source.name}.{os.getpid()}"
                with contextlib.suppress(OSError):
                    shutil.copyfile(source, partial)
                    partial.replace(folder / source.name)


class _Miss(Exception):
    """Numba found nothing in the cache."""


class _StopAtMiss(event.Listener):
    """Numba has no call that loads without compiling, but it announces that it will compile."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] is self._dispatcher:
            raise _Miss

    def on_end(self, event: Any) -> None:
        pass


def sources_of(module: str) -> dict[str, bytes]:
    """The source of a module, and of each module of the mechanisms that it imports in turn."""
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        if (name := pending.pop()) not in sources:
            sources[name], imported = _read(name)
            pending += imported
    return sources


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    source = Path(str(sys.modules[module].__file__)).read_bytes()
    imported = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                submodule = f"{statement.module}.{alias.name}"
                imported.append(submodule if submodule in sys.modules else str(statement.module))
    return source, [n for n in imported if n.startswith(_MECHANISMS) and n != _NO_COMPILED_CODE]


def _digest(module: str) -> str:
    """Covers the modules' numbers too: one may be imported from outside, and is compiled in."""
    digest = hashlib.sha256()
    for name, source in sorted(sources_of(module).items()):
        values = vars(sys.modules[name]).values()
        digest.update(source + repr([v for v in values if isinstance(v, int | float)]).encode())
    return digest.hexdigest()[:12]


def _with_cache(function: Any, jit: Callable[..., Any]) -> Any:
    try:
        return jit(function, cache=True)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        config: Any = numba.config  # its settings are made at run time, so its types lack them
        configured, config.CACHE_DIR = config.CACHE_DIR, str(_private_folder())
        try:
            return jit(function, cache=True)
        except RuntimeError as error:
            raise PermissionError(str(error)) from error
        finally:
            config.CACHE_DIR = configured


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
