"""Finding sources by their positions, for the Sources menu and the pan map."""

from functools import partial

from msgspec.structs import replace

from unweave import guidance, pipeline
from unweave.audio import Recording
from unweave.pipeline import Workspace
from unweave.project import Position, Project, Source
from unweave.runtime import Step, Steps, titled
from unweave_app.document import edits
from unweave_app.document.described import has_guides
from unweave_app.session import Session
from unweave_app.wording import counted


def find_sources(session: Session, count: int | None = None) -> None:
    """Look for sources in the background, and add those that are new as one undo step.

    With no ``count``, their number is estimated. If there are more already, only the first stay.
    """
    document = session.document
    project, then = document.project, _add
    session.messages.clear()
    if count and count < len(project.sources):
        if any(source.part_of or has_guides(_unplaced(source)) for source in project.sources):
            session.messages.warning(
                f"There are {len(project.sources)} sources, and you have worked on them. "
                "Delete those that you do not want."
            )
            return
        project, then = replace(project, sources=()), _keep_only
    finding = partial(_free_places, project, document.recording, session.results.workspace, count)
    session.finding.start(finding, partial(then, session))


def _unplaced(source: Source) -> Source:
    return replace(source, position=None)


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


def _keep_only(session: Session, found: list[Position]) -> None:
    """Keep as many sources as there are places, and move them there."""
    project = session.document.project
    for source in project.sources[len(found) :]:
        project = edits.removed(project, source.name)
    for index, place in enumerate(found[: len(project.sources)]):
        project = session.channels.with_position(project, index, place)
    session.document.edit("Find sources", project)
    session.messages.info(f"Kept {counted(len(found), 'source')}.")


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
