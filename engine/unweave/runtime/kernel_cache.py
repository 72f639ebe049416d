"""Machine code kept on disk, in place of numba's own cache.

That one raises on a damaged index, runs damaged code, misses a change in a kernel that another
calls, and on Windows hangs while it looks for a writable folder. Here each compiled kernel is one
file, with a checksum, named for everything that went into it. Whatever is wrong with a file, the
kernel is compiled again. The self-contained application brings such files among its resources.
"""

import hashlib
import os
import pickle
import platform
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from unweave.runtime import vectors
from unweave.runtime.app_folders import cache_folder, shipped_path
from unweave.runtime.part_files import check_writable, replacing

_CHECKSUM_BYTES = 32


@cache
def kernel_folder() -> Path | None:
    """The folder for machine code, or None if none can be written.

    It is the first writable of: numba's variable, beside the code, and the user's cache. The
    self-contained application is never written to.
    """
    folders = [cache_folder("kernels")]
    if not getattr(sys, "frozen", False):
        folders.insert(0, Path(__file__).parent / "__pycache__/kernels")
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen, "unweave"))
    for folder in folders:
        with suppress(OSError):
            check_writable(folder)
            return folder
    return None


class KernelCache(NullCache):
    """The stored code of one kernel, with the methods by which numba's dispatcher uses a cache."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        function = dispatcher.py_func
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as compiled for these argument types, or None if no intact file holds it."""
        # numba's own cache refreshes the whole context, which only compiling needs, in 0.3 s.
        rtsys.initialize(context)
        for folder in filter(None, (shipped_path("kernels"), kernel_folder())):
            with suppress(Exception):
                stored = (folder / self._file_name(signature)).read_bytes()
                checksum = stored[:_CHECKSUM_BYTES]
                content = stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(content).digest() == checksum:
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel if possible, and delete what older source was compiled to."""
        with suppress(Exception):
            folder = kernel_folder()
            if not folder or compiled.library.has_dynamic_globals:  # addresses in this process
                return
            path = folder / self._file_name(signature)
            content = serialize.dumps(compiled._reduce())
            with replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
            for other in path.parent.glob(f"{self._name}-*.nbc"):
                if self._source_digest not in other.name:
                    other.unlink()

    @cached_property
    def _source_digest(self) -> str:
        """A hash of the kernel's `_ingredients`.

        It is made at first use, when the kernels that this one calls have all been defined.
        """
        return _digest(_vectors_digest(), *_ingredients(self._dispatcher, set()))

    def _file_name(self, signature: Any) -> str:
        # LLVM's triple is left out, as on macOS it changes with each version of the system.
        _, *processor = self._dispatcher.targetctx.codegen().magic_tuple()
        system = (sys.platform, platform.machine(), *processor)
        target = _digest(signature, system, sys.version, numba.__version__, np.__version__)
        return f"{self._name}-{self._source_digest}-{target}.nbc"


@cache
def _vectors_digest() -> str:
    """A hash of the code of `vectors`, which numba compiles in by ways that `_ingredients` cannot
    follow. The self-contained application has that code, though not its source."""
    code = vectors.__spec__.loader.get_code(vectors.__name__)  # type: ignore[union-attr]
    return _digest(*_code_ingredients(code, {}, set()))


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """All that numba compiles into a kernel: its options, its code, and the kernels and constants
    that it names, in whichever file."""
    function = getattr(value, "py_func", None)
    if isinstance(function, FunctionType):
        if id(function) not in seen:
            seen.add(id(function))
            yield sorted(value.targetoptions.items()), function.__defaults__
            for cell in function.__closure__ or ():
                yield from _ingredients(cell.cell_contents, seen)
            yield from _code_ingredients(function.__code__, function.__globals__, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    else:
        yield getattr(value, "__name__", None) or repr(value)


def _code_ingredients(code: CodeType, names: dict[str, Any], seen: set[int]) -> Iterator[object]:
    """The bytecode, the constants, and the ingredients of the global ``names`` that it uses."""
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_ingredients(constant, names, seen)
        else:
            yield constant
    named = [names[name] for name in code.co_names if name in names]
    for module in [value for value in named if isinstance(value, ModuleType)]:
        if module.__name__.partition(".")[0] not in ("numpy", "math", "cmath", "numba"):
            named += [vars(module)[name] for name in code.co_names if name in vars(module)]
    for value in named:
        yield from _ingredients(value, seen)
