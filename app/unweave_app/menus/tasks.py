"""The Task menu: a command that begins each of `unweave_app.tasks`."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from unweave import pipeline
from unweave.errors import UnweaveError
from unweave.project import Source
from unweave.runtime import Step, Steps, titled
from unweave_app.document import edits
from unweave_app.document.described import has_guides
from unweave_app.menus import opening
from unweave_app.menus.context import Context
from unweave_app.menus.menu import Menu
from unweave_app.panels.choosers import SOUNDS, choose_files
from unweave_app.panels.parts import PartsDialog
from unweave_app.panels.queue import QueueDialog
from unweave_app.panels.widgets import ask
from unweave_app.tasks.catalogue import TASKS, Task

if TYPE_CHECKING:
    from unweave.guidance import Impression

_NOTES_HZ = (50, 2000)
"""What the picture shows when parts are asked for, so that notes can be told apart."""

MENU = Menu("Tas&k")


def may_replace_sources(context: Context, by: Sequence[Source] = ()) -> bool:
    """Whether no painted or added guides would be lost, or the user agrees to lose them."""

    def is_lost(source: Source) -> bool:
        kept = [each for each in by if each.name == source.name and not source.part_of]
        return has_guides(replace(source, position=None)) and (source.is_imported or not kept)

    guided = list(filter(is_lost, context.document.project.sources))
    if not guided:
        return True
    names = ", ".join(f"“{source.name}”" for source in guided)
    question = (
        f"Replace the sources? What you have painted or added on {names} goes with them. "
        "Undo brings it all back."
    )
    return bool(ask(context.parent, question, "Replace"))


def _add_task(task: Task) -> None:
    @MENU.command(name=f"task_{task.name}", title=task.title, icon=task.icon, tip=task.about)
    def choose(context: Context) -> None:
        session = context.session
        if task.name == "bleed" and context.document.recording.channels == 1:
            choose_microphones(context, [context.document.project.audio])
            return
        if task.name in ("parts", "bleed") and not may_replace_sources(context):
            return
        session.messages.clear()
        session.finding.cancel()
        if task.name == "parts":
            ask_for_parts(context, None)
        elif task.name == "bleed":
            _remove_bleed(context)
        elif task.needs_impression:
            session.impressions.ask(session.finding, partial(_begin, context, task))
        else:
            _begin(context, task, None)


def _begin(context: Context, task: Task, impression: "Impression | None") -> None:
    session = context.session
    document = context.document
    project = task.applied_to(document.project, impression)
    if task.sources and not may_replace_sources(context, project.sources):
        return
    session.pen.set(tool=task.tool, says="here", fixes=True, fresh=(), chosen=None)
    if task.sources:
        session.similar.close()
        session.notes.show(any(source.notes for source in project.sources))
        document.replace_sources(task.title, project)
        session.viewport.select(None)
        session.results.set_live(True)
    else:
        document.edit(task.title, project)
    context.window.show_task()


def show_queue(context: Context, paths: Sequence[Path]) -> None:
    queue = QueueDialog(context.session, paths, context.parent)
    queue.joined.connect(partial(open_microphones, context))
    context.window.show_dialog(queue)


def choose_microphones(context: Context, known: Sequence[Path] = ()) -> None:
    title = "The other microphones' files" if known else "The microphones' files"
    beside = context.document.project.audio
    if paths := choose_files(context.parent, title, beside, f"Recordings ({SOUNDS})"):
        open_microphones(context, [*known, *paths])


def open_microphones(context: Context, paths: Sequence[Path]) -> None:
    opening.open_together(context, paths, partial(_remove_bleed, context))


def _remove_bleed(context: Context) -> None:
    session, document = context.session, context.document
    try:
        project = pipeline.with_microphones(document.project, document.recording)
    except UnweaveError as error:
        session.messages.error(str(error))
        return
    document.replace_sources(TASKS["bleed"].title, project)
    session.pen.set(tool=TASKS["bleed"].tool, says="here", fixes=True, fresh=(), chosen=None)
    session.viewport.select(None)
    session.results.set_live(True)
    context.window.show_task()


def ask_for_parts(context: Context, index: int | None) -> None:
    """Count the parts of the recording, or of the source at an index, and ask if that is right."""
    document, take = context.document, context.results.take
    sound, whole = document.recording, None
    if index is not None:
        whole = document.project.sources[index].name
        if take and (source_id := document.state.ids[index]) in take.state.ids:
            stem = take.separation.audio[take.state.ids.index(source_id)]
            sound = dataclasses.replace(sound, samples=stem)

    def count() -> Steps[int]:
        yield Step(0, "Counting the parts")
        return (yield from titled("Counting the parts", pipeline.count_parts(sound)))

    def show(heard: int) -> None:
        divide = partial(_divide_into_parts, context, whole)
        context.window.show_dialog(PartsDialog(whole, heard, divide, context.parent))

    context.session.finding.start(count, show)


def _divide_into_parts(context: Context, whole: str | None, count: int) -> None:
    session, document = context.session, context.document
    project = pipeline.with_parts(document.project, count, whole)
    if whole is None:
        export = project.export.for_other_sources()
        document.replace_sources("Parts", replace(project, task="parts", export=export))
    else:
        document.edit("Split into parts", edits.soloed(project, whole))
        document.select(len(project.sources) - count)
    session.viewport.select(None)
    session.pen.set(tool="notes", says="here", fresh=(), chosen=None)
    low, high = (float(session.viewport.scale.height(hertz)) for hertz in _NOTES_HZ)
    session.viewport.show(session.viewport.time, (low, high))
    session.results.set_live(True)
    context.window.show_task()


for _task in TASKS.values():
    _add_task(_task)
