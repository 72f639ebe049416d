"""Opening and saving, with the questions that go with them."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtWidgets import QFileDialog, QWidget

from unweave import Project, UnweaveError, load, save
from unweave.pipeline import Opened, Separation, open_recording, recall_stems
from unweave.project import PROJECT_SUFFIX, copy_files_beside, is_project, map_values
from unweave.runtime import Step, Steps, interruptible, shipped_path, titled
from unweave_app.document.recovery import Orphan, orphans
from unweave_app.panels.choosers import SOUNDS, choose_file, suggested_folder
from unweave_app.panels.widgets import ask
from unweave_app.session import Session

DEMO = shipped_path("demo") / "demo.flac"


def _read(project: Project) -> Steps[tuple[Opened, Separation | None]]:
    """The recording, and the project's stems if they were kept."""
    stage = f"Opening {project.audio.name}"
    yield Step(0, stage)
    opened = yield from titled(stage, interruptible(partial(open_recording, project)))
    return opened, recall_stems(opened.project, opened.recording)


class Files:
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._document, self._parent = session, session.document, parent

    def choose(self) -> None:
        kinds = f"Recordings and projects (*{PROJECT_SUFFIX} {SOUNDS})"
        if path := choose_file(self._parent, "Open", self._document.project.audio, kinds):
            self.open(path)

    def open_demo(self) -> None:
        self.open(DEMO)

    def open(self, path: Path) -> None:
        """If the file does not open, what was open stays."""
        path = path.absolute()

        def remember() -> None:
            if path != DEMO:
                self._session.preferences.add_recent(path)

        if self.may_close():
            self._load(path, path, remember)

    def use_tracks(self, numbers: tuple[int, ...]) -> None:
        """Read the recording again from these audio tracks. The sources and their guides stay."""
        document = self._document
        project = replace(document.project, track=numbers if numbers[1:] else numbers[0])
        self._session.messages.clear()
        self._read_and_show(project, document.path, lambda: None, is_edited=True)

    def offer_recovery(self) -> bool:
        """Whether unsaved work from before a crash is being opened. Cancel keeps it for
        next time."""
        for orphan in orphans():
            question = f"Unweave did not close properly. Recover the unsaved work on {orphan.name}?"
            answer = ask(self._parent, question, "Recover", "Discard")
            if answer == "Recover":
                self._load(orphan.file, orphan.home, partial(self._recovered, orphan))
                return True
            if answer == "Discard":
                orphan.discard()
        return False

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = self._ask_where()
        return path is not None and self._save_to(path)

    def save_with_copies(self) -> None:
        """The open project stays as it is; the copy stands on its own."""
        if path := self._ask_where():
            work = partial(copy_files_beside, self._document.to_save(), path)

            def done(project: Project) -> None:
                save(project, path)
                self._session.messages.info(
                    f"Saved {path.name}, with its files in “{path.stem} files”."
                )

            self._session.exporting.start(work, done)

    def may_close(self) -> bool:
        if self._document.history.isClean():
            return True
        answer = ask(self._parent, "Save the changes to this project?", "Save", "Discard")
        return self.save() if answer == "Save" else answer == "Discard"

    def _load(self, file: Path, home: Path | None, then: Callable[[], object]) -> None:
        self._session.messages.clear()
        try:
            project, home = load(file), home if is_project(file) else None
        except UnweaveError as error:
            self._session.messages.error(str(error))
            return
        located = project if os.path.exists(project.audio) else self._locate(project, file.parent)

        self._read_and_show(located, home, then, is_edited=located != project)

    def _read_and_show(
        self, project: Project, home: Path | None, then: Callable[[], object], *, is_edited: bool
    ) -> None:
        def show(result: tuple[Opened, Separation | None]) -> None:
            opened, stems = result
            self._document.open(opened.project, opened.recording, home)
            if is_edited or opened.project != project:
                self._document.history.resetClean()
            if stems:
                self._session.results.restore(stems)
            if opened.notes:
                self._session.messages.warning(" ".join(opened.notes))
            then()

        self._session.opening.start(partial(_read, project), show)

    def _locate(self, project: Project, near: Path) -> Project:
        """Other files that moved with the recording are found beside it."""
        if not ask(
            self._parent, f"The recording {project.audio} is not there any more.", "Locate…"
        ):
            return project
        found = choose_file(
            self._parent, f"Where is {project.audio.name}?", near / "_", f"Recordings ({SOUNDS})"
        )
        if found is None:
            return project

        def follow(item: object) -> object:
            if isinstance(item, Path) and not item.exists() and (found.parent / item.name).exists():
                return found.parent / item.name
            return item

        return replace(map_values(project, follow), audio=found)

    def _recovered(self, orphan: Orphan) -> None:
        self._document.history.resetClean()
        if self._session.autosave.write():
            orphan.discard()

    def _ask_where(self) -> Path | None:
        audio = self._document.project.audio
        start = self._document.path or suggested_folder(audio) / f"{audio.stem}{PROJECT_SUFFIX}"
        name = QFileDialog.getSaveFileName(
            self._parent, "Save the project", str(start), f"Unweave projects (*{PROJECT_SUFFIX})"
        )[0]
        if not name:
            return None
        path = Path(name if name.lower().endswith(PROJECT_SUFFIX) else name + PROJECT_SUFFIX)
        unasked = path != Path(name) and path.exists()
        return (
            None if unasked and not ask(self._parent, f"Replace {path.name}?", "Replace") else path
        )

    def _save_to(self, path: Path) -> bool:
        try:
            save(self._document.to_save(), path)
        except UnweaveError as error:
            self._session.messages.error(str(error))
            return False
        self._document.path = path
        self._document.history.setClean()
        self._document.changed.emit()
        self._session.autosave.discard()
        self._session.results.keep()
        self._session.preferences.add_recent(path)
        return True
