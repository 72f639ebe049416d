"""The project file: UTF-8 JSON that a person can read and write."""

import os
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from unweave.errors import UnweaveError, about
from unweave.project import schema
from unweave.project.kinds import shipped_kinds
from unweave.project.values import Project
from unweave.runtime.safe_files import read_start, read_text, replacing

VERSION = 1
PROJECT_SUFFIX = ".unweave"
PathLike = str | os.PathLike[str]


def is_project(path: Path) -> bool:
    """Tell a project from a recording, by its name or else by its first character."""
    if path.suffix.lower() in (PROJECT_SUFFIX, ".json"):
        return True
    return read_start(path, 64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:2].strip() in (
        b"{",
        b'{"',
    )


def load(path: PathLike) -> Project:
    """Read a project file. Given a recording, return a project that has no sources yet."""
    path = Path(path)
    if not is_project(path):
        return Project(audio=path.absolute(), sources=())
    text = read_text(path)
    with about(path):
        return _from_data(schema.parse(text), path.parent)


def save(project: Project, path: PathLike) -> None:
    """Write a project file. If that fails, a file that was there is left as it was."""
    path, project = Path(path), _self_contained(checked(project))
    if path.exists() and any(used.exists() and path.samefile(used) for used in project.files()):
        raise UnweaveError(f"{path}: the project would replace a file that it uses")
    text = schema.render({"unweave": VERSION, **schema.to_data(project, path.parent)}) + "\n"
    with replacing(Path(os.path.realpath(path))) as temporary:
        temporary.write_bytes(text.encode("utf-8", "backslashreplace"))


def checked(project: Project) -> Project:
    """Hold a project that a program built to the same rules as one from a file."""
    if not isinstance(project, Project):
        raise TypeError(f"expected a Project, not {type(project).__name__}; see unweave.load")
    return from_keys(project)


def from_keys(keys: object) -> Project:
    return _from_data({"unweave": VERSION, **schema.to_data(keys)}, Path())


def _self_contained(project: Project) -> Project:
    used = [project.kind_of(source) for source in project.sources]
    added = [kind for kind in used if kind.name not in shipped_kinds()]
    return replace(project, kinds=tuple(dict.fromkeys([*project.kinds, *added])))


def _from_data(data: Any, folder: Path) -> Project:
    if not isinstance(data, dict) or "unweave" not in data:
        raise UnweaveError('not an Unweave project: it has no "unweave" key')
    version = data.pop("unweave")
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise UnweaveError(f"unweave: expected the format version, {VERSION}, not {version!r}")
    if version > VERSION:
        raise UnweaveError(
            f"saved by a newer Unweave (format {version}; this one reads up to {VERSION}); "
            "update Unweave to open it"
        )
    project = schema.convert(data, Project, folder)
    names = [source.name for source in project.sources]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise UnweaveError(f"sources[{index}].name: another source is called {name!r}")
    for index, source in enumerate(project.sources):
        with about(f"sources[{index}].kind"):
            project.kind_of(source)
        if source.part_of and source.part_of not in names[:index]:
            raise UnweaveError(
                f"sources[{index}].part_of: no earlier source is called {source.part_of!r}"
            )
        for place, component in enumerate(source.components):
            if component.source not in names:
                where = f"sources[{index}].components[{place}].source"
                raise UnweaveError(f"{where}: no source is called {component.source!r}")
    return project
