"""What was worked out for the removals of one recording."""

from collections.abc import Callable, Hashable, Sequence
from itertools import count
from typing import Any, TypeVar

from unweave.arrays import Array
from unweave.runtime.steps import Steps

Value = TypeVar("Value")


class RemovalCache:
    """A cache of all that the last two runs used, so that a new removal, or an undo, costs nothing
    for the others."""

    def __init__(self) -> None:
        self._values: dict[Hashable, tuple[int, Any]] = {}
        self._numbers = count()
        self._used: set[Hashable] = set()
        self._used_before: set[Hashable] = set()
        self._stems: Sequence[Array] = ()
        self._stems_number = next(self._numbers)

    def recall(self, key: Hashable, make: Callable[[], Steps[Value]]) -> Steps[tuple[int, Value]]:
        """A number that stands for the value in other keys, and the value."""
        self._used.add(key)
        if (entry := self._values.get(key)) is None:
            value = yield from make()
            entry = self._values[key] = (next(self._numbers), value)
        return entry

    def number_of(self, stems: Sequence[Array]) -> int:
        if stems is not self._stems:
            self._stems = stems
            self._stems_number = next(self._numbers)
        return self._stems_number

    def end_run(self) -> None:
        wanted = self._used | self._used_before
        self._values = {key: entry for key, entry in list(self._values.items()) if key in wanted}
        self._used_before = self._used
        self._used = set()
