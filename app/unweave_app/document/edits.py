"""Changes to a project that touch more than one value."""

from itertools import cycle

from msgspec.structs import replace

from unweave.errors import UnweaveError
from unweave.project import MAX_SOURCES, Project, Source
from unweave_app.theme import SOURCE_COLOURS


def coloured(project: Project) -> Project:
    """Every source gets a colour, as far as possible one of its own."""
    used = {source.colour for source in project.sources}
    spare = cycle([colour for colour in SOURCE_COLOURS if colour not in used] or SOURCE_COLOURS)
    sources = [s if s.colour else replace(s, colour=next(spare)) for s in project.sources]
    return replace(project, sources=tuple(sources))


def added(project: Project, source: Source) -> Project:
    if len(project.sources) >= MAX_SOURCES:
        raise UnweaveError(f"A project holds at most {MAX_SOURCES} sources.")
    source = replace(source, name=project.free_name(source.name))
    return project.with_source(len(project.sources), source)


def renamed(project: Project, old: str, new: str) -> Project:
    if not new.strip():
        raise UnweaveError("A source needs a name.")
    if new != old and project.free_name(new) != new:
        raise UnweaveError(f"Another source is already called “{new}”.")

    return project.renamed({old: new})


def removed(project: Project, name: str) -> Project:
    """With its parts. What was merged into it gets a stem of its own again."""
    gone = {name}
    for source in project.sources:
        if source.part_of in gone:
            gone.add(source.name)
    sources = [
        replace(
            source,
            stem=None if source.stem in gone else source.stem,
            components=tuple(c for c in source.components if c.source not in gone),
        )
        for source in project.sources
        if source.name not in gone
    ]
    return replace(project, sources=tuple(sources))
