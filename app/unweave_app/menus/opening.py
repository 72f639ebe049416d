"""Opening a recording or a project, with the questions that go with it."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from unweave import Project, UnweaveError, load
from unweave.pipeline import Opened, Separation, open_recording, project_of, recall_stems
from unweave.project import is_project, map_values
from unweave.runtime import Step, Steps, interruptible, shipped_path, titled
from unweave_app.document.recovery import UnsavedWork, find_unsaved_work
from unweave_app.document.stamps import stamp_of
from unweave_app.menus import saving
from unweave_app.menus.context import Context
from unweave_app.panels.choosers import SOUNDS, choose_file
from unweave_app.panels.first_guess import with_usual_first_guess
from unweave_app.panels.widgets import ask
from unweave_app.tasks.catalogue import TASKS

DEMO = shipped_path("demo") / "demo.flac"


class _Read(NamedTuple):
    """The recording, with whatever stems the cache has of the project and its pinned takes."""

    opened: Opened
    present: Separation | None
    pinned: list[Separation]


def open_path(context: Context, path: Path) -> None:
    """Open a recording or a project in the background. If that fails, what was open stays."""
    path = path.absolute()

    def add_to_recent_files() -> None:
        if path != DEMO:
            context.session.preferences.add_recent(path)

    if saving.may_close(context):
        _load(context, path, save_path=path, then=add_to_recent_files)


def open_together(context: Context, paths: Sequence[Path], then: Callable[[], object]) -> None:
    """Open several files as the channels of one recording."""
    context.session.messages.clear()
    try:
        project = project_of(paths)
    except UnweaveError as error:
        context.session.messages.error(str(error))
        return
    if saving.may_close(context):
        _read_and_show(context, project, project, None, "", then)


def use_tracks(context: Context, numbers: tuple[int, ...]) -> None:
    """Read the recording again from these audio tracks. The sources and their guides stay."""
    track = numbers if len(numbers) > 1 else numbers[0]
    document = context.document
    context.session.messages.clear()

    def show(result: _Read) -> None:
        """With the project as it is by now."""
        project = replace(document.project, track=track)
        if project != asked:
            result = _Read(dataclasses.replace(result.opened, project=project), None, [])
        _show(context, result, document.path, document.stamp, is_edited=True)

    asked = replace(document.project, track=track)
    context.session.opening.start(partial(_read, asked), show)


def offer_recovery(context: Context) -> bool:
    """Ask about unsaved work from before a crash, and return whether some is being opened.

    Cancel keeps the work for the next start.
    """
    for work in find_unsaved_work():
        question = f"Unweave did not close properly. Recover the unsaved work on {work.name}?"
        answer = ask(context.parent, question, "Recover", "Discard")
        if answer == "Recover":
            take_over = partial(_take_over, context, work)
            _load(context, work.file, save_path=work.save_path, then=take_over)
            return True
        if answer == "Discard":
            work.discard()
    return False


def _take_over(context: Context, work: UnsavedWork) -> None:
    """Make recovered work this window's. The old copy goes only once there is a new one."""
    context.document.stamp = work.stamp
    context.document.history.resetClean()
    if context.session.autosave.write():
        work.discard()


def _load(
    context: Context, file: Path, *, save_path: Path | None, then: Callable[[], object]
) -> None:
    """Open ``file``. If it is a project, Save will write to ``save_path``. Edits that are made
    while it is being read get their own question."""
    context.session.messages.clear()
    try:
        stamp = stamp_of(file) if is_project(file) else ""
        project = load(file)
        if not stamp:
            save_path = None
            project = with_usual_first_guess(context.session, project)
    except UnweaveError as error:
        context.session.messages.error(str(error))
        return
    located = project
    if not os.path.exists(project.audio):
        located = _with_recording_located(context, project, file.parent)
    _read_and_show(context, project, located, save_path, stamp, then)


def _read_and_show(
    context: Context,
    project: Project,
    located: Project,
    save_path: Path | None,
    stamp: str,
    then: Callable[[], object],
) -> None:
    """``located`` is the project with its files where they are now."""
    agreed = context.document.state

    def show(result: _Read) -> None:
        if context.document.state == agreed or saving.may_close(context):
            _show(context, result, save_path, stamp, is_edited=result.opened.project != project)
            then()

    context.session.opening.start(partial(_read, located), show)


def _show(
    context: Context, result: _Read, save_path: Path | None, stamp: str, *, is_edited: bool
) -> None:
    opened = result.opened
    context.session.resuming.leave()
    context.document.open(opened.project, opened.recording, save_path, stamp)
    if is_edited:
        context.document.history.resetClean()
    context.results.restore(result.pinned, result.present)
    context.session.resuming.resume(opened.project.view)
    if task := opened.project.task:
        context.session.pen.set(tool=TASKS[task].tool)
    if opened.notes:
        context.session.messages.warning(" ".join(opened.notes))


def _read(project: Project) -> Steps[_Read]:
    def read(check: Callable[[], None]) -> _Read:
        opened = open_recording(project, check)
        projects = [opened.project, *(take.applied_to(opened.project) for take in project.takes)]
        present, *pinned = (recall_stems(each, opened.recording, check) for each in projects)
        return _Read(opened, present, list(filter(None, pinned)))

    title = f"Opening {project.audio.name}"
    yield Step(0, title)
    return (yield from titled(title, interruptible(read)))


def _with_recording_located(context: Context, project: Project, folder: Path) -> Project:
    """The project with the recording that the user points out, starting from ``folder``.

    Other files that moved with the recording are found beside it.
    """
    if not ask(context.parent, f"The recording {project.audio} is not there any more.", "Locate…"):
        return project
    title = f"Where is {project.audio.name}?"
    # The chooser starts beside the file that it is given, which need not exist.
    recording = choose_file(context.parent, title, folder / "_", f"Recordings ({SOUNDS})")
    if recording is None:
        return project

    def relocated(value: object) -> object:
        if isinstance(value, Path) and not value.exists():
            beside_recording = recording.parent / value.name
            if beside_recording.exists():
                return beside_recording
        return value

    return replace(map_values(project, relocated), audio=recording)
