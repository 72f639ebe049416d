"""What one run leaves for the next on the same recording, within a budget."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from copy import copy
from pathlib import Path
from typing import Any, TypeVar

from unweave.runtime.steps import Steps

Value = TypeVar("Value")
_SMALL = 0.01
_SHARE_OF_THE_SMALL = 0.25
"""The budget's share for small values, mostly made from large ones, as the marks' regressions are
from embeddings. If a pass over a long recording evicted them, the next stroke would redo it all."""


def file_key(path: Path) -> Hashable:
    """A key for a file that changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return path
    return path, status.st_mtime_ns, status.st_size


class WorkCache:
    """A thread-safe store that forgets what was used longest ago, and large values first.

    A result never depends on what it happens to hold.
    """

    def __init__(self, megabytes: float = 300) -> None:
        self._budget = megabytes * 2**20
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._scope: Hashable = None

    def within(self, scope: Hashable) -> "WorkCache":
        """A view of the store, for keys that belong to other samples."""
        inner = copy(self)
        inner._scope = (self._scope, scope)
        return inner

    def get(self, key: Hashable) -> Any:
        """The value under ``key``, or None."""
        with self._lock:
            if (entry := self._entries.get((self._scope, key))) is None:
                return None
            self._entries.move_to_end((self._scope, key))
            return entry[0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        """Keep a value of ``size`` bytes, and forget the oldest until the budget is met."""
        with self._lock:
            self._entries[self._scope, key] = (value, size)
            self._entries.move_to_end((self._scope, key))
            while sum(size for _, size in self._entries.values()) > self._budget:
                del self._entries[self._next_to_forget()]

    def _next_to_forget(self) -> Hashable:
        """The oldest large value, unless the small ones have outgrown their share."""
        sizes = {key: size for key, (_, size) in self._entries.items()}
        small = {key: size for key, size in sizes.items() if size < _SMALL * self._budget}
        if sum(small.values()) > _SHARE_OF_THE_SMALL * self._budget:
            return next(iter(small))
        return next(key for key in sizes if key not in small)

    def recall(
        self, key: Hashable, make: Callable[[], Steps[Value]], size: Callable[[Value], int]
    ) -> Steps[Value]:
        """The value under ``key``, made and kept if it is not there. ``size`` gives its bytes."""
        value: Value | None = self.get(key)
        if value is None:
            value = yield from make()
            self.put(key, value, size(value))
        return value
