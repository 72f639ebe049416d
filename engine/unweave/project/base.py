"""What every value of a project has in common, and the units that they use."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import msgspec
from msgspec import Meta

_FAR = 1e9
"""A bound beyond any real time or frequency, which keeps infinity out of a project."""
Item = TypeVar("Item")

Seconds = Annotated[float, Meta(ge=-_FAR, le=_FAR)]
Hertz = Annotated[float, Meta(ge=0, le=_FAR)]
Share = Annotated[float, Meta(ge=0, le=1)]
Name = Annotated[str, Meta(min_length=1, max_length=1000)]
TimeRange = tuple[Seconds, Seconds]
"""A start and a stop."""


class Value(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A piece of a project: immutable and hashable. `msgspec.structs.replace` makes a changed
    copy."""


def check_order(name: str, pair: tuple[float, float] | None) -> None:
    """Raise `ValueError` if the range called ``name`` ends before it starts."""
    if pair and pair[0] > pair[1]:
        raise ValueError(f"{name} [{pair[0]:g}, {pair[1]:g}] ends before it starts")


def check_one_of(value: Value, *names: str) -> None:
    """Raise `ValueError` unless exactly one of the named fields is set."""
    if sum(bool(getattr(value, name)) for name in names) != 1:
        raise ValueError("give exactly one of " + " and ".join(f"`{name}`" for name in names))


def paths_in(value: object) -> Iterator[Path]:
    """Every path in a value and in the values inside it, with repeats."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Value):
        for item in msgspec.structs.astuple(value):
            yield from paths_in(item)
    elif isinstance(value, tuple) and value and isinstance(value[0], Value):
        for item in value:
            yield from paths_in(item)


def map_values(value: Item, change: Callable[[Any], Any]) -> Item:
    """A copy in which every value and path has been through ``change``, the innermost first."""
    result: Any = value
    if isinstance(value, Value):
        fields = msgspec.structs.asdict(value)
        result = msgspec.structs.replace(
            value, **{key: map_values(item, change) for key, item in fields.items()}
        )
    elif isinstance(value, tuple) and value and isinstance(value[0], Value):
        result = tuple(map_values(item, change) for item in value)
    return cast(Item, change(result) if isinstance(result, Value | Path) else result)
