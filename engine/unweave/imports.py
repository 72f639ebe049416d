"""Imports that wait for their first use, and are made by one thread at a time.

Python lets a thread into a package that another is still loading. Two that enter SciPy by
different modules can then find it half made, and both fail.
"""

import threading
from collections.abc import Callable
from typing import Any

import lazy_loader

importing = threading.RLock()
"""The lock to hold when importing part of SciPy or the engine in a function that a job may run."""


def lazy_exports(
    package: str, file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, for the names in its `__init__.pyi`."""
    load, listing, names = lazy_loader.attach_stub(package, file)

    def load_in_turn(name: str) -> Any:
        if name not in names:  # asked by an import, which must not wait with its module's lock
            return load(name)
        with importing:
            return load(name)

    return load_in_turn, listing, names
