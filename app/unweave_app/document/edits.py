"""Changes to a project that touch more than one value."""

from itertools import cycle

from msgspec.structs import replace

from unweave.errors import UnweaveError
from unweave.project import MAX_SOURCES, Project, Source
from unweave_app.theme import SOURCE_COLOURS


def coloured(project: Project) -> Project:
    """The project with a colour for every source, as far as possible an unused one."""
    used = {source.colour for source in project.sources}
    unused = [colour for colour in SOURCE_COLOURS if colour not in used]
    colours = cycle(unused or SOURCE_COLOURS)
    sources = [
        source if source.colour else replace(source, colour=next(colours))
        for source in project.sources
    ]
    return replace(project, sources=tuple(sources))


def with_removals_kept(project: Project) -> Project:
    """A removal whose stem has gone acts on the whole recording."""
    names = {None, *project.stems(), *(source.name for source in project.sources)}
    removals = [each if each.of in names else replace(each, of=None) for each in project.removals]
    return replace(project, removals=tuple(removals))


def added(project: Project, source: Source) -> Project:
    """The project with this source at the end, under a name that is free."""
    if len(project.sources) >= MAX_SOURCES:
        raise UnweaveError(f"A project holds at most {MAX_SOURCES} sources.")
    source = replace(source, name=project.free_name(source.name))
    return project.with_source(len(project.sources), source)


def soloed(project: Project, name: str) -> Project:
    """The project in which only this source is heard."""
    sources = (replace(s, mix=replace(s.mix, solo=s.name == name)) for s in project.sources)
    return replace(project, sources=tuple(sources))


def renamed(project: Project, old: str, new: str) -> Project:
    """The project with one source renamed, wherever it is mentioned."""
    if not new.strip():
        raise UnweaveError("A source needs a name.")
    if new != old and project.free_name(new) != new:
        raise UnweaveError(f"Another source is already called “{new}”.")

    return project.renamed({old: new})


def removed(project: Project, name: str) -> Project:
    """The project without this source and its parts.

    A source that was merged into it gets a separate stem again.
    """
    removed_names = {name}
    for source in project.sources:
        if source.part_of in removed_names:
            removed_names.add(source.name)
    sources = [
        replace(
            source,
            stem=None if source.stem in removed_names else source.stem,
            components=tuple(
                component
                for component in source.components
                if component.source not in removed_names
            ),
        )
        for source in project.sources
        if source.name not in removed_names
    ]
    return replace(project, sources=tuple(sources))
