"""The project file: UTF-8 JSON that a person can read and write."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from unweave.errors import UnweaveError, about
from unweave.project import schema
from unweave.project.kinds import shipped_kinds
from unweave.project.settings import Settings
from unweave.project.shared_guides import expand_guides, share_guides
from unweave.project.values import MAX_SOURCES, Project, names_a_file
from unweave.runtime.part_files import replacing
from unweave.runtime.safe_files import read_start, read_text

VERSION = 1
PROJECT_SUFFIX = ".unweave"
MAX_PROJECT_BYTES = 512 * 2**20
PathLike = str | os.PathLike[str]
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""The bytes of byte-order marks and of white space, in UTF-8, UTF-16 or UTF-32."""


def is_project(path: Path) -> bool:
    """Whether a file is a project and not a recording, by its name or else its first character."""
    if path.suffix.lower() in (PROJECT_SUFFIX, ".json"):
        return True
    opening = read_start(path, 64).lstrip(_BEFORE_JSON)[:2].strip()
    return opening in (b"{", b'{"')


def load(path: PathLike) -> Project:
    """Read a project file. Given a recording, return a project that has no sources yet."""
    path = Path(path)
    if not is_project(path):
        return Project(audio=path.absolute(), sources=())
    text = read_text(path, MAX_PROJECT_BYTES)
    with about(path):
        return _from_data(schema.parse(text), path.parent)


def save(project: Project, path: PathLike) -> None:
    """Write a project file. If that fails, a file that was there is left as it was."""
    path = Path(path)
    project = _self_contained(checked(project))
    if path.exists() and any(used.exists() and path.samefile(used) for used in project.files()):
        raise UnweaveError(f"{path}: the project would replace a file that it uses")
    data = {"unweave": VERSION, **_to_data(project, path.parent)}
    share_guides(data)
    content = f"{schema.render(data)}\n".encode("utf-8", "backslashreplace")
    if len(content) > MAX_PROJECT_BYTES:
        raise UnweaveError(
            f"{path}: the project would take over {MAX_PROJECT_BYTES >> 20} MB, and not open "
            "again; unpin some takes, or delete some marks"
        )
    with replacing(Path(os.path.realpath(path))) as temporary:
        temporary.write_bytes(content)


def checked(project: Project) -> Project:
    """A copy of a project that a program built, held to the same rules as one from a file."""
    if not isinstance(project, Project):
        raise TypeError(f"expected a Project, not {type(project).__name__}; see unweave.load")
    return from_keys(project)


def from_keys(keys: object) -> Project:
    """A checked project from the keys of a project file, without its version. Relative paths
    start from the working folder."""
    return _from_data({"unweave": VERSION, **schema.to_data(keys)}, Path())


def _self_contained(project: Project) -> Project:
    """The project with a copy of each user's kind that it uses."""
    sources = [*project.sources, *(source for take in project.takes for source in take.sources)]
    used = [project.kind_of(source) for source in sources]
    added = [kind for kind in used if kind.name not in shipped_kinds()]
    return replace(project, kinds=tuple(dict.fromkeys([*project.kinds, *added])))


def _from_data(data: Any, folder: Path) -> Project:
    """A checked project from parsed JSON. Relative paths start from ``folder``."""
    if not isinstance(data, dict) or "unweave" not in data:
        raise UnweaveError('not an Unweave project: it has no "unweave" key')
    _check_version(data.pop("unweave"))
    expand_guides(data)
    project = schema.convert(data, Project, folder)
    _check_names(project)
    for index, take in enumerate(project.takes):
        with about(f"takes[{index}]"):
            _check_names(take.applied_to(project))
    return _with_first_guess(project, lambda file: str(schema.convert(file, Path, folder)))


def _to_data(project: Project, folder: Path) -> Any:
    """The project as JSON data, with paths that start from ``folder``."""

    def from_folder(file: str) -> str:
        relative = schema.to_data(Path(file), folder)
        return relative if names_a_file(relative) else f"./{relative}"

    return schema.to_data(_with_first_guess(project, from_folder), folder)


def _with_first_guess(project: Project, change: Callable[[str], str]) -> Project:
    """Change the path of the first guess's model. That is text, as it may also be a name."""

    def moved(model: str) -> str:
        return change(model) if names_a_file(model) else model

    def changed(settings: Settings) -> Settings:
        if not settings.guesses:
            return settings
        first = settings.first_guess and moved(settings.first_guess)
        further = tuple(map(moved, settings.further_guesses))
        return replace(settings, first_guess=first, further_guesses=further)

    with about("settings.first_guess"):
        takes = tuple(replace(take, settings=changed(take.settings)) for take in project.takes)
        return replace(project, settings=changed(project.settings), takes=takes)


def _check_version(version: Any) -> None:
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise UnweaveError(f"unweave: expected the format version, {VERSION}, not {version!r}")
    if version > VERSION:
        raise UnweaveError(
            f"saved by a newer Unweave (format {version}; this one reads up to {VERSION}); "
            "update Unweave to open it"
        )


def _check_names(project: Project) -> None:
    """Refuse two sources of one name, and a name of a kind or a source that does not exist."""
    names = [source.name for source in project.sources]
    if len(names) - bool(project.bleed_source) > MAX_SOURCES:
        raise UnweaveError(f"sources: expected a list of length <= {MAX_SOURCES}")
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
    stems = {None, *names, *(source.stem for source in project.sources)}
    for index, removal in enumerate(project.removals):
        if removal.of not in stems:
            raise UnweaveError(f"removals[{index}].of: no source or stem is called {removal.of!r}")
