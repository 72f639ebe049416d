"""Kernels are kept on disk, and nothing that happens to them there gives a wrong result."""

import importlib
import sys
import tempfile
from pathlib import Path

import pytest

from unweave.runtime import kernel_cache

INNER = """
from unweave.runtime.kernels import kernel
STEP = {step}
@kernel
def inner(x):
    return x {operator} STEP
"""
OUTER = """
from unweave.runtime.kernels import kernel
from inner_kernel import inner
@kernel
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the two kernels afresh, as a new process would, and gives the outer one."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    kernel_cache.kernel_folder.cache_clear()

    def imported(step=1, operator="+"):
        (tmp_path / "inner_kernel.py").write_text(INNER.format(step=step, operator=operator))
        (tmp_path / "outer_kernel.py").write_text(OUTER)
        for name in ("inner_kernel", "outer_kernel"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("outer_kernel").outer

    yield imported
    kernel_cache.kernel_folder.cache_clear()


def was_loaded(kernel):
    return bool(sum(kernel.stats.cache_hits.values()))


def test_a_kernel_is_compiled_once(start):
    first = start()
    assert (first(3), was_loaded(first)) == (8, False)
    second = start()
    assert (second(3), was_loaded(second)) == (8, True)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:300] + bytes(200) + data[500:],
    ],
)
def test_a_damaged_file_is_replaced(start, tmp_path, spoil):
    start()(3)
    files = list(tmp_path.glob("cache/*/*.nbc"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(spoil(file.read_bytes()))
    second = start()
    assert (second(3), was_loaded(second)) == (8, False)
    third = start()
    assert (third(3), was_loaded(third)) == (8, True)


def test_a_change_in_another_file_reaches_the_kernel_that_calls_it(start, tmp_path):
    assert start()(3) == 8
    assert start(step=2)(3) == 10
    assert start(step=2, operator="*")(3) == 12
    assert len(list(tmp_path.glob("cache/*/*.nbc"))) == 2


def test_kernels_run_where_no_folder_can_be_written(start, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(13, "Access is denied")

    def endless(*_, **__):
        pytest.fail("on Windows, tempfile would retry for hours")

    monkeypatch.setattr(Path, "touch", denied)
    monkeypatch.setattr(tempfile, "_mkstemp_inner", endless)
    monkeypatch.setattr(tempfile, "TemporaryFile", endless)
    assert start()(3) == 8
    assert kernel_cache.kernel_folder() is None


def test_kernels_that_come_with_the_application_are_used(start, tmp_path, monkeypatch):
    start()(3)
    (tmp_path / "cache/unweave").rename(tmp_path / "kernels")
    monkeypatch.setattr(kernel_cache, "shipped_path", tmp_path.joinpath)
    shipped = start()
    assert (shipped(3), was_loaded(shipped)) == (8, True)
