"""The cache of compiled code, on a kernel that is quick to compile."""

import importlib.util
import os
import sys
import tempfile

import numba
import pytest

from tam_pipeline.mechanisms.jit import compiler

SOURCE = """
from tam_pipeline.mechanisms.jit.compiler import INTEGER, kernel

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
    monkeypatch.setattr(compiler, "_KERNELS", [])

    def start():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "package/doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return "cached" if module.double.load().stats.cache_hits else "compiled"

    return start


def block(*folders):
    """A file in a folder's place stops even root from writing there."""
    for folder in folders:
        folder.touch()


def test_a_kernel_is_compiled_once_until_a_mechanism_changes(start, monkeypatch):
    assert [start(), start()] == ["compiled", "cached"]
    monkeypatch.setattr(compiler, "_source_digest", lambda: "edited")
    assert start() == "compiled"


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
