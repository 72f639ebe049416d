"""Compiled loops.

Kernels are serial and release the GIL; `unweave.runtime.threads` spreads them over the cores.
numba's threading layers can abort or hang when a second thread calls them, as the window does.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import scipy.linalg.cython_blas  # noqa: F401 (SciPy has a BLAS of its own, which kernels call)

from unweave.runtime.kernel_cache import KernelCache
from unweave.runtime.threads import serial_blas

Function = TypeVar("Function", bound=Callable[..., Any])
serial_blas.look_again()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk if any cache folder is writable."""
    compiled: Any = numba.njit(
        function,
        nogil=True,
        fastmath=True,
        error_model="numpy",
        no_cfunc_wrapper=True,  # nothing calls a kernel from C, and it would be compiled too
    )
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


@kernel
def load_numba() -> None:
    """A kernel that does nothing.

    The first kernel of a process takes a tenth of a second to load. Call this to pay early.
    """
