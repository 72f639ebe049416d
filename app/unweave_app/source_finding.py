"""Finding sources by their positions, for the Sources menu and the pan map."""

from functools import partial

from unweave import guidance
from unweave.audio import Recording
from unweave.project import Project, Source
from unweave.runtime import Step, Steps, titled
from unweave_app.document import edits
from unweave_app.session import Session
from unweave_app.wording import counted


def find_sources(session: Session, count: int | None = None) -> None:
    """Look for sources in the background, and add those that are new as one undo step.

    With no ``count``, their number is estimated.
    """
    document = session.document
    session.messages.clear()
    session.finding.start(
        partial(_new_sources, document.project, document.recording, count),
        partial(_add, session),
    )


def _new_sources(
    project: Project, recording: Recording, count: int | None
) -> Steps[tuple[Source, ...]]:
    title = "Finding sources"
    yield Step(0, title)
    found = yield from titled(title, guidance.with_found_sources(project, recording, count))
    return found.sources[len(project.sources) :]


def _add(session: Session, found: tuple[Source, ...]) -> None:
    """Add them to the project as it is now, which may have been edited during the search."""
    project = session.document.project
    for source in found:
        name = f"source {len(project.sources) + 1}"
        project = edits.added(project, Source(name=name, position=source.position))
    session.document.edit("Find sources", project)
    if found:
        session.messages.info(f"Found {counted(len(found), 'source')}.")
    else:
        session.messages.info("No other source stands out.")
