"""Changes to a project that touch more than one value."""

from itertools import cycle

from msgspec.structs import replace

from unweave.errors import UnweaveError
from unweave.project.values import MAX_SOURCES, Mix, Project, Source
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
    return replace(project, sources=(*project.sources, source))


def renamed(project: Project, old: str, new: str) -> Project:
    if not new.strip():
        raise UnweaveError("A source needs a name.")
    if new != old and project.free_name(new) != new:
        raise UnweaveError(f"Another source is already called “{new}”.")

    def follow(source: Source) -> Source:
        moved = [replace(c, source=new) if c.source == old else c for c in source.components]
        return replace(
            source,
            name=new if source.name == old else source.name,
            stem=new if source.stem == old else source.stem,
            components=tuple(moved),
        )

    return replace(project, sources=tuple(map(follow, project.sources)))


def removed(project: Project, name: str) -> Project:
    sources = [
        replace(source, components=tuple(c for c in source.components if c.source != name))
        for source in project.sources
        if source.name != name
    ]
    return replace(project, sources=tuple(sources))


def as_fitted(project: Project) -> Project:
    """Without what a fit ignores, so that two projects are equal if their stems would be."""
    names = {source.name: str(index) for index, source in enumerate(project.sources)}
    sources = [
        replace(
            source,
            name=names[source.name],
            colour=None,
            mix=Mix(),
            stem=None,
            components=tuple(replace(c, source=names[c.source]) for c in source.components),
        )
        for source in project.sources
    ]
    return replace(project, sources=tuple(sources))
