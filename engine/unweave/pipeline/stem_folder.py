"""A folder of another program's stems as a project's sources."""

from pathlib import Path

from msgspec.structs import replace

from unweave.audio.decode import sounds_in
from unweave.errors import UnweaveError
from unweave.project.guides import Reference
from unweave.project.values import MAX_SOURCES, Project, Source


def with_stems_from(project: Project, folder: Path) -> Project:
    """The project with a source for each sound in ``folder``, in place of those that it had.

    The recording itself is passed over. Of files that differ only in format, the largest gets the
    plain name, as a lossy copy is the one that will be left out.
    """
    paths = [path for path in sounds_in(folder.absolute()) if path.is_file()]
    if project.audio.exists():
        paths = [path for path in paths if not path.samefile(project.audio)]
    if not paths:
        raise UnweaveError(f"{folder}: the folder holds no stems beside the recording")
    if len(paths) >= MAX_SOURCES:
        raise UnweaveError(
            f"{folder}: the folder holds {len(paths)} sounds, and a project takes at most "
            f"{MAX_SOURCES - 1} stems"
        )
    project = replace(project, sources=())
    for path in paths:
        namesakes = [other for other in paths if other.stem == path.stem]
        largest = max(namesakes, key=lambda other: other.stat().st_size)
        name = path.stem.strip() or "stem"
        name = project.free_name(name if path == largest else f"{name} ({path.suffix[1:]})")
        source = Source(name=name, reference=Reference(path, stem=True))
        project = project.with_source(len(project.sources), source)
    return project
