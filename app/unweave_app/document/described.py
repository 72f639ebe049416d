"""Whether the user has said enough for a separation to mean anything."""

from unweave.project import Project, Source


def has_guides(source: Source) -> bool:
    """Whether more is known of it than its name and its kind."""
    guides = (source.marks, source.position, source.silent, source.examples, source.pitch)
    return any((*guides, source.score, source.reference, source.response, source.notes))


def is_blank_part(source: Source) -> bool:
    """Whether it was split off a stem, and nothing has been said of it yet."""
    return (
        bool(source.part_of) and source.kind == "any" and not (has_guides(source) or source.is_rest)
    )


def has_microphones(project: Project) -> bool:
    return any(source.microphones for source in project.sources)


def is_undecided(project: Project) -> bool:
    """Whether the user has yet to say what they want."""
    return not (project.sources or project.removals or project.task == "remove")


def awaited_source(project: Project) -> int | None:
    """The index of the source that must be painted before the project's task can run."""
    sources = project.sources
    if project.task != "instrument" or any(map(has_guides, sources)):
        return None
    bare = (n for n, source in enumerate(sources) if not source.is_rest)
    return next(bare, None)


def is_described(project: Project) -> bool:
    """Whether it has sources, and none that its task still waits for."""
    return bool(project.sources) and awaited_source(project) is None
