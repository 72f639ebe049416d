"""JSON to checked values and back, with errors that name their place."""

import difflib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from unweave.errors import UnweaveError

Kind = TypeVar("Kind")
MAX_DEPTH = 32
_LINE = 100
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"|[][{}]')
_TYPES = {
    "`str`": "text", "`float`": "a number", "`int`": "a whole number", "`bool`": "true or false",
    "`array`": "a list", "`object`": "an object",
}  # fmt: skip


def parse(text: str) -> Any:
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in "[{") - (token in "]}")
        if depth > MAX_DEPTH:
            raise UnweaveError(f"the JSON is nested more than {MAX_DEPTH} levels deep")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise UnweaveError(f"not valid JSON at {place}: {error.msg}") from None
    except ValueError:
        raise UnweaveError("not valid JSON: a number is too long") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise UnweaveError(f"the key {key!r} stands twice in one object")
        result[key] = value
    return result


def convert(data: Any, kind: type[Kind], folder: Path) -> Kind:
    """Check ``data`` against ``kind``. Relative paths start from ``folder``."""

    def to_path(_: type, value: Any) -> Path:
        if not isinstance(value, str) or not value or "\0" in value:
            raise ValueError("expected the name of a file")
        path = folder / value
        if "\\" in value and not os.path.exists(path):  # written by hand on Windows
            path = folder / value.replace("\\", "/")
        return _tidy(path)

    try:
        return msgspec.convert(data, kind, dec_hook=to_path)
    except msgspec.ValidationError as error:
        raise UnweaveError(_explain(str(error), kind)) from None
    except UnicodeError:
        raise UnweaveError("a key or a value is not valid Unicode text") from None


def _tidy(path: Path) -> Path:
    """Absolute and without ``..``, which after a link leads to the parent of its target."""
    return Path(os.path.realpath(path.parent), path.name) if ".." in path.parts else path.absolute()


def _explain(message: str, kind: type) -> str:
    what, _, place = message.partition(" - at `$")
    place = place.rstrip("`")
    if found := re.fullmatch(
        r"Object (contains unknown|missing required) field `(.*)`", what, re.S
    ):
        place, what = f"{place}.{found[2]}", "this key is required"
        if found[1] == "contains unknown":
            keys = sorted({field.encode_name for field in _fields(inspect.type_info(kind))})
            near = difflib.get_close_matches(found[2].strip().lower(), keys, 1, 0.7)
            what = "unknown key" + (
                f" (did you mean {near[0]!r}?)" if near != [found[2]] and near else ""
            )
    elif what.startswith("Invalid enum value"):
        key = place.rpartition(".")[2]
        fields = [field for field in _fields(inspect.type_info(kind)) if field.encode_name == key]
        literals = [part for field in fields for part in _parts(field.type)]
        choices = {
            str(v)
            for part in literals
            if isinstance(part, inspect.LiteralType)
            for v in part.values
        }
        what = (
            f"{what.removeprefix('Invalid enum value ')} is not one of {', '.join(sorted(choices))}"
        )
    what = what.replace(" | null", "")
    for technical, plain in _TYPES.items():
        what = what.replace(technical, plain)
    what = what[0].lower() + what[1:]
    return f"{place.lstrip('.')}: {what}" if place else what


def _parts(info: inspect.Type) -> Iterator[inspect.Type]:
    """A type and all the types inside it."""
    yield info
    inner = [*getattr(info, "types", ()), *(field.type for field in getattr(info, "fields", ()))]
    for part in [*inner, *([info.item_type] if hasattr(info, "item_type") else [])]:
        yield from _parts(part)


def _fields(info: inspect.Type) -> list[inspect.Field]:
    return [field for part in _parts(info) for field in getattr(part, "fields", ())]


def to_data(value: Any, folder: Path | None = None) -> Any:
    """Plain lists and dictionaries, with paths relative to ``folder`` where they can be."""

    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):  # NumPy numbers
            return item.tolist()
        if not isinstance(item, PurePath):
            raise UnweaveError(f"a project cannot hold a {type(item).__name__}")
        return _relative(Path(item), folder) if folder else str(item)

    return msgspec.to_builtins(value, enc_hook=plain)


def _relative(path: Path, folder: Path) -> str:
    path, folder = path.absolute(), folder.absolute()
    if not path.is_relative_to(folder):
        path, folder = (
            Path(os.path.realpath(path.parent), path.name),
            Path(os.path.realpath(folder)),
        )
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def render(data: Any, indent: str = "") -> str:
    """JSON for people: whatever fits on a line stands on one."""
    line = json.dumps(data, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if indent and len(line) + len(indent) <= _LINE:
        return line
    if isinstance(data, dict):
        rows = [f"{inner}{json.dumps(key)}: {render(item, inner)}" for key, item in data.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(data, list | tuple) and any(isinstance(item, dict) for item in data):
        return "[\n" + ",\n".join(inner + render(item, inner) for item in data) + f"\n{indent}]"
    return line
