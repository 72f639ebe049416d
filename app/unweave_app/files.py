"""Opening and saving, with the questions that go with them."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from unweave import Project, UnweaveError, load, save
from unweave.audio.recording import Recording
from unweave.folders import shipped
from unweave.project.file import SUFFIX, is_project
from unweave.steps import Step, Steps
from unweave_app.panels.export import suggested_folder
from unweave_app.panels.widgets import ask
from unweave_app.session import Session

_SOUNDS = "wav flac mp3 m4a aac ogg opus aif aiff afc caf wma wv mp4 mov mkv webm avi"
SOUND_FILTER = " ".join(f"*.{extension} *.{extension.upper()}" for extension in _SOUNDS.split())


def _read(path: Path) -> Steps[tuple[Project, Recording, Path | None]]:
    yield Step(0, f"Opening {path.name}")
    from unweave.audio.decode import decode

    project = load(path)
    return project, decode(project.audio), path if is_project(path) else None


class Files:
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._document, self._parent = session, session.document, parent

    def choose(self) -> None:
        kinds = f"Recordings and projects (*{SUFFIX} {SOUND_FILTER});;All files (*)"
        start = str(suggested_folder(self._document.project.audio))
        details = QFileDialog.Option.HideNameFilterDetails
        if name := QFileDialog.getOpenFileName(self._parent, "Open", start, kinds, options=details)[
            0
        ]:
            self.open(Path(name))

    def open_demo(self) -> None:
        self.open(shipped("demo") / "demo.flac")

    def open(self, path: Path) -> None:
        """If the file does not open, what was open stays."""
        if self.may_close():
            self._session.messages.clear()
            work = partial(_read, path.absolute())
            self._session.opening.start(work, lambda parts: self._document.open(*parts))

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        audio = self._document.project.audio
        start = self._document.path or suggested_folder(audio) / f"{audio.stem}{SUFFIX}"
        kinds = f"Unweave projects (*{SUFFIX})"
        name = QFileDialog.getSaveFileName(self._parent, "Save the project", str(start), kinds)[0]
        if not name:
            return False
        path = Path(name if name.lower().endswith(SUFFIX) else name + SUFFIX)
        if (
            path != Path(name)
            and path.exists()
            and not ask(self._parent, f"Replace {path.name}?", "Replace")
        ):
            return False
        return self._save_to(path)

    def may_close(self) -> bool:
        if self._document.history.isClean():
            return True
        answer = ask(self._parent, "Save the changes to this project?", "Save", "Discard")
        return self.save() if answer == "Save" else answer == "Discard"

    def _save_to(self, path: Path) -> bool:
        try:
            save(self._document.project, path)
        except UnweaveError as error:
            self._session.messages.error(str(error))
            return False
        self._document.path = path
        self._document.history.setClean()
        self._document.changed.emit()
        return True
