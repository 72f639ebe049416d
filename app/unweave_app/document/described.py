"""Whether the user has said enough for a separation to mean anything."""

from unweave.project import Project, Source

GUIDES = (
    "marks", "position", "silent", "examples", "pitch", "score", "reference", "response", "notes",
)  # fmt: skip
"""The fields of a source that hold what the user has said of it."""


def has_guides(source: Source) -> bool:
    """Whether more is known of it than its name and its kind."""
    return any(getattr(source, name) for name in GUIDES)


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


def in_listed_order(project: Project) -> list[int]:
    """The sources' indices, with the parts of each right after it."""
    groups = project.groups()

    def under(parent: int | None) -> list[int]:
        return [each for index in groups.get(parent, ()) for each in (index, *under(index))]

    return under(None)


def depth_of(source: Source, project: Project) -> int:
    """How many splits lie above a source."""
    whole = next((each for each in project.sources if each.name == source.part_of), None)
    return 1 + depth_of(whole, project) if whole else 0
