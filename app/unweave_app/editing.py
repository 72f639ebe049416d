"""What the editing commands do."""

from dataclasses import replace

from unweave.project import Box, Project, Source
from unweave.runtime import Step, Steps, titled
from unweave_app.document import edits
from unweave_app.playback.selection import only
from unweave_app.session import Session
from unweave_app.tools.base import add_mark
from unweave_app.wording import counted


def delete_source(session: Session) -> None:
    if source := session.document.source:
        session.document.edit("Delete source", edits.removed(session.document.project, source.name))


def find_sources(session: Session, count: int | None = None) -> None:
    document = session.document
    project, recording = document.project, document.recording

    def work() -> Steps[Project]:
        yield Step(0, "Finding sources")
        from unweave.guidance import with_found_sources

        return (yield from titled("Finding sources", with_found_sources(project, recording, count)))

    def take(found: Project) -> None:
        new, project_now = found.sources[len(project.sources) :], document.project
        for source in new:
            project_now = edits.added(
                project_now,
                Source(name=f"source {len(project_now.sources) + 1}", position=source.position),
            )
        document.edit("Find sources", project_now)
        session.messages.info(
            f"Found {counted(len(new), 'source')}." if new else "No other source stands out."
        )

    session.messages.clear()
    session.finding.start(work, take)


def has_chosen_mark(session: Session) -> bool:
    source = session.document.source
    return source is not None and session.pen.grip.chosen in source.marks


def delete_mark(session: Session) -> None:
    document, chosen = session.document, session.pen.grip.chosen
    if document.source and document.selected is not None:
        marks = tuple(mark for mark in document.source.marks if mark != chosen)
        document.edit_source("Delete mark", document.selected, marks=marks)


def clear_marks(session: Session) -> None:
    if session.document.selected is not None:
        session.document.edit_source("Clear marks", session.document.selected, marks=())


def split_source(session: Session) -> None:
    document, source = session.document, session.document.source
    if source:
        project = edits.added(
            document.project, Source(name=f"part of {source.name}"[:200], part_of=source.name)
        )
        first_part = len(project.sources) - 1
        whole_id = document.state.ids[document.selected or 0]
        document.edit("Split stem", project.completed())
        session.viewport.set_display(replace(session.viewport.display, stem=whole_id))
        document.select(first_part)
        session.pen.set(says="here", tool="brush")
        session.messages.info(
            f"This is {source.name} alone. Paint the part to take out of it, then separate."
        )


def hear_selection(session: Session) -> None:
    player, region = session.player, session.viewport.selection
    if player.auditioning or region is None:
        player.pause()
        return
    player.audition(
        only(player.sound(), region, session.document.recording.sample_rate), region.time
    )
    player.play()


def assign_selection(session: Session) -> None:
    if region := session.viewport.selection:
        add_mark(session, Box(region.time, region.hz), "Assign selection")
        session.viewport.select(None)


def limit_to_selection(session: Session) -> None:
    """Or, if the separation is limited already, lift the limit."""
    region, limited = session.viewport.selection, session.document.project.settings.time
    session.document.edit_settings(
        "Limit the separation", time=None if limited or not region else region.time
    )
