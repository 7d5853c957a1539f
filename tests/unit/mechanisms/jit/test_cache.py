"""The cache of compiled code, on a kernel that is quick to compile."""

import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

from tam_pipeline.mechanisms import tam_ii
from tam_pipeline.mechanisms.jit import cache, loading, memory, radix_sort
from tam_pipeline.settings import usable_cores

SOURCE = """
from tam_pipeline.mechanisms.jit.compiler import INTEGER, kernel
from tam_pipeline.mechanisms.jit.radix_sort import sort_by_key

@kernel(INTEGER)
def double(number):
    return 2 * number
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Loads the kernel as a new process would, and says whether it came from a cache."""
    (tmp_path / "package").mkdir()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "package/doubling.py").write_text(SOURCE)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(loading, "_KERNELS", [])

    def start():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "package/doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        cache._read.cache_clear()
        was_cached = module.double.load()
        assert module.double(21) == 42
        return "cached" if was_cached else "compiled"

    return start


def block(*folders):
    """A file in a folder's place stops even root from writing there."""
    for folder in folders:
        folder.touch()


def test_a_kernel_is_compiled_again_only_if_what_it_uses_changes(start, monkeypatch, tmp_path):
    def edit(module):
        copy = tmp_path / f"{module.__name__}.py"
        copy.write_text(Path(module.__file__).read_text() + "# edited")
        monkeypatch.setattr(module, "__file__", str(copy))

    assert [start(), start()] == ["compiled", "cached"]
    edit(tam_ii)
    assert start() == "cached"
    edit(memory)  # which it imports through another module
    assert [start(), start()] == ["compiled", "cached"]
    monkeypatch.setattr(radix_sort, "_WIDEST_DIGIT", 10)
    assert start() == "compiled"


def test_kernels_that_are_compiled_together_are_each_compiled_once(start, tmp_path):
    (tmp_path / "package/many.py").write_text(
        SOURCE
        + "".join(f"@kernel(INTEGER)\ndef add{n}(x):\n    return x + {n}\n" for n in range(3))
    )
    program = """
import many
from tam_pipeline.mechanisms import warm_up
from tam_pipeline.mechanisms.jit import loading
loading._KERNELS[:] = many.double, many.add0, many.add1, many.add2
warm_up(print)
warm_up(print)
assert (many.double(4), many.add2(4)) == (8, 6)
"""
    command, settings = [sys.executable, "-uc", program], os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output(command, cwd=tmp_path / "package", env=settings, text=True)
    saved = re.findall(r"data saved to '[^']*/many\.([a-z0-9]+)_", log)
    assert sorted(saved) == ["add0", "add1", "add2", "double"]
    assert re.findall(r"Compiling (\d+) kernels on (\d+)", log) == [
        ("4", str(min(usable_cores(), 4)))
    ]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: b"cno\nsuch\n."],
    ids=["empty", "cut", "garbled"],
)
def test_a_torn_cache_is_replaced(start, tmp_path, suffix, damage):
    start()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == ["compiled", "cached"]


def test_a_read_only_package_is_cached_at_home(start, tmp_path):
    block(tmp_path / "package/__pycache__")
    assert [start(), start()] == ["compiled", "cached"]
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_without_a_home_either_it_is_cached_in_a_private_folder(start, tmp_path):
    block(tmp_path / "package/__pycache__", tmp_path / "home")
    assert [start(), start()] == ["compiled", "cached"]
    assert (tmp_path / f"tmp/tam-kernels-{os.getuid()}").stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_can_write_to_is_never_used(start, tmp_path):
    block(tmp_path / "package/__pycache__", tmp_path / "home")
    shared = tmp_path / f"tmp/tam-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert [start(), start()] == ["compiled", "compiled"]
    assert not list(shared.iterdir())


def test_what_was_compiled_at_installation_is_used_from_another_folder(start, tmp_path):
    start()
    numba.config.CACHE_DIR = str(tmp_path / "elsewhere")
    assert start() == "cached"
    assert list((tmp_path / "elsewhere").rglob("*.nbc"))


def test_several_threads_can_make_a_kernels_first_call_together(start, tmp_path):
    spec = importlib.util.spec_from_file_location("doubling", tmp_path / "package/doubling.py")
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(4) as threads:
        patch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert list(threads.map(module.double, range(4))) == [0, 2, 4, 6]
