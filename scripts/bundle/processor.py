"""The processor that the application's kernels are compiled for."""

import os
import platform
from importlib import import_module

_X86_64_V3 = ("AVX2", "FMA3", "F16C")
"""The features required. Intel's processors have had them since 2013, and AMD's since 2015."""


def use_portable_kernels() -> None:
    """Have numba compile for a whole family, and not for this one model. Call it before numba is
    imported. A processor that is too old compiles its own, once."""
    name = "generic"
    if platform.machine().lower() in ("x86_64", "amd64"):
        features = import_module("numpy._core._multiarray_umath").__cpu_features__
        if not all(map(features.get, _X86_64_V3)):
            return
        name = "x86-64-v3"
    os.environ["NUMBA_CPU_NAME"] = name
    os.environ["NUMBA_CPU_FEATURES"] = ""
