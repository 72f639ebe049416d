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

Target = TypeVar("Target")
MAX_DEPTH = 32
_LINE_WIDTH = 100
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"|[][{}]')
_PLAIN_TYPE_NAMES = {
    "`str`": "text",
    "`float`": "a number",
    "`int`": "a whole number",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "an object",
}
_FIELD_ERROR = re.compile(r"Object (contains unknown|missing required) field `(.*)`", re.S)
_LEAST_SIMILARITY = 0.7
"""The least similarity, by `difflib`, of a key that is suggested for an unknown one."""


def parse(text: str) -> Any:
    """JSON as lists and dictionaries. Deep nesting and repeated keys are refused."""
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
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


def convert(data: Any, target: type[Target], folder: Path) -> Target:
    """``data`` as a checked value of the ``target`` type. Relative paths start from ``folder``."""

    def to_path(_: type, value: Any) -> Path:
        if not isinstance(value, str) or not value or "\0" in value:
            raise ValueError("expected the name of a file")
        path = folder / value
        if "\\" in value and not os.path.exists(path):  # written by hand on Windows
            path = folder / value.replace("\\", "/")
        return _tidy(path)

    try:
        return msgspec.convert(data, target, dec_hook=to_path)
    except msgspec.ValidationError as error:
        raise UnweaveError(_explain(str(error), target)) from None
    except UnicodeError:
        raise UnweaveError("a key or a value is not valid Unicode text") from None


def _tidy(path: Path) -> Path:
    """The path, absolute and without ``..``, which after a link leads to its target's parent."""
    if ".." in path.parts:
        return _in_real_folder(path)
    return path.absolute()


def _in_real_folder(path: Path) -> Path:
    """The path with the links among its folders resolved. The file itself may stay a link."""
    return Path(os.path.realpath(path.parent), path.name)


def _explain(message: str, target: type) -> str:
    """An error of msgspec in plain words, after its place, such as ``sources[1].name``."""
    problem, _, place = message.partition(" - at `$")
    place = place.rstrip("`")
    if found := _FIELD_ERROR.fullmatch(problem):
        fault, key = found.groups()
        place = f"{place}.{key}"
        if fault == "contains unknown":
            problem = f"unknown key{_suggestion(key, target)}"
        else:
            problem = "this key is required"
    elif problem.startswith("Invalid enum value"):
        value = problem.removeprefix("Invalid enum value ")
        problem = f"{value} is not one of {', '.join(_choices(place, target))}"
    problem = problem.replace(" | null", "")
    for technical, plain in _PLAIN_TYPE_NAMES.items():
        problem = problem.replace(technical, plain)
    problem = problem[0].lower() + problem[1:]
    return f"{place.lstrip('.')}: {problem}" if place else problem


def _suggestion(key: str, target: type) -> str:
    """Words that offer the key that was probably meant, or nothing."""
    keys = sorted({field.encode_name for field in _fields(target)})
    similar = difflib.get_close_matches(key.strip().lower(), keys, n=1, cutoff=_LEAST_SIMILARITY)
    if not similar or similar == [key]:
        return ""
    return f" (did you mean {similar[0]!r}?)"


def _choices(place: str, target: type) -> list[str]:
    """The literal values that the field at a place allows, sorted."""
    types = list(_nested_types(inspect.type_info(target)))
    for key in re.findall(r"\.(\w+)", place):
        fields = [field for info in types for field in getattr(info, "fields", ())]
        named = [field.type for field in fields if field.encode_name == key]
        types = [info for each in named for info in _nested_types(each)]
    literals = [info for info in types if isinstance(info, inspect.LiteralType)]
    return sorted({str(value) for info in literals for value in info.values})


def _nested_types(info: inspect.Type) -> Iterator[inspect.Type]:
    """A type and all the types inside it."""
    yield info
    for member in getattr(info, "types", ()):
        yield from _nested_types(member)
    for field in getattr(info, "fields", ()):
        yield from _nested_types(field.type)
    if hasattr(info, "item_type"):
        yield from _nested_types(info.item_type)


def _fields(target: type) -> list[inspect.Field]:
    """The fields of a type and of all the types inside it."""
    types = _nested_types(inspect.type_info(target))
    return [field for info in types for field in getattr(info, "fields", ())]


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
    """The path from ``folder``, with forward slashes. It is absolute if there is none."""
    path = path.absolute()
    folder = folder.absolute()
    if not path.is_relative_to(folder):  # `..` leads out of a link's target, not out of the link
        path = _in_real_folder(path)
        folder = Path(os.path.realpath(folder))
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _has_many_objects(data: Any) -> bool:
    """Whether it has more than a line could hold. Trying that would block all threads for long."""
    if isinstance(data, dict):
        return any(map(_has_many_objects, data.values()))
    if isinstance(data, list | tuple) and data and isinstance(data[0], dict):
        return len(data) > _LINE_WIDTH or any(map(_has_many_objects, data))
    return False


def render(data: Any, indent: str = "") -> str:
    """JSON for people: whatever fits on a line stands on one."""
    line = "" if _has_many_objects(data) else json.dumps(data, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if line and indent and len(line) + len(indent) <= _LINE_WIDTH:
        return line
    if isinstance(data, dict):
        rows = [f"{inner}{json.dumps(key)}: {render(item, inner)}" for key, item in data.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(data, list | tuple) and any(isinstance(item, dict) for item in data):
        return "[\n" + ",\n".join(inner + render(item, inner) for item in data) + f"\n{indent}]"
    return line
