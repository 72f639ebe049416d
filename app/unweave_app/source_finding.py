"""Finding sources by their positions, for the Sources menu and the pan map."""

from functools import partial

from unweave import guidance, pipeline
from unweave.audio import Recording
from unweave.pipeline import Workspace
from unweave.project import Position, Project
from unweave.runtime import Step, Steps, titled
from unweave_app.session import Session
from unweave_app.wording import counted


def find_sources(session: Session, count: int | None = None) -> None:
    """Look for sources in the background, and add those that are new as one undo step.

    With no ``count``, their number is estimated.
    """
    document = session.document
    session.messages.clear()
    session.finding.start(
        partial(
            _free_places, document.project, document.recording, session.results.workspace, count
        ),
        partial(_add, session),
    )


def _free_places(
    project: Project, recording: Recording, workspace: Workspace, count: int | None
) -> Steps[list[Position]]:
    title = "Finding sources"
    yield Step(0, title)
    corrected = yield from pipeline.corrected_recording(project, recording, workspace)
    return (
        yield from titled(
            title,
            guidance.free_places(
                corrected.project(project), corrected.recording, corrected.cache, count
            ),
        )
    )


def _add(session: Session, found: list[Position]) -> None:
    """Add them to the project as it is now, which may have been edited during the search."""
    project = session.document.project
    for place in found:
        project = session.channels.with_source_at(project, place)
    session.document.edit("Find sources", project)
    if found:
        session.messages.info(f"Found {counted(len(found), 'source')}.")
    else:
        session.messages.info("No other source stands out.")
