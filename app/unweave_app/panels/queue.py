"""Several files, one after the other."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QDialog, QFormLayout, QHBoxLayout, QListWidget, QProgressBar, QWidget

from unweave import Project, UnweaveError, load, pipeline
from unweave.audio import FORMATS
from unweave.project import PROJECT_SUFFIX, Export
from unweave.runtime import Step, Steps, Work, safe_names
from unweave_app.panels.choosers import (
    SOUNDS,
    FolderField,
    choose_files,
    choose_folder,
    suggested_folder,
)
from unweave_app.panels.export import WHAT_TO_EXPORT, name_pattern_field
from unweave_app.panels.widgets import Check, Choice, button, column, describe, form, label, row
from unweave_app.session import Session
from unweave_app.wording import counted

_PROGRESS_STEPS = 1000


def _separate(
    path: Path,
    template: Project | None,
    export: Export,
    folder: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path],
) -> Steps[Any]:
    """Separate a recording or a project into ``folder``, and return the report.

    A ``template`` gives the sources and settings. No file of ``inputs`` is ever replaced.
    """
    yield Step(0)
    project = load(path)
    if template:
        project = template.applied_to(project.audio)
    project = replace(project, export=export)
    return (
        yield from pipeline.separate_to_folder(project, folder, overwrite=overwrite, inputs=inputs)
    )


class QueueDialog(QDialog):
    """A list of files to separate. One that fails is named with its cause, and the rest go on."""

    joined = Signal(list)
    """The user has said that these paths are the microphones of one performance."""

    def __init__(self, session: Session, paths: Sequence[Path], parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._worker = session.worker(quiet=True)
        self._paths: list[Path] = []
        self._waiting: list[tuple[int, Work]] = []
        """The row and the job of each file that has not been started."""
        self._row = 0
        self.setWindowTitle("Separate several files")
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setMinimumWidth(560)
        describe(self.list, "Files")
        self.together = button("Open as One Recording", self._join, "And remove their bleed")
        project = session.document.project
        self.template = Check("Use the open project's sources and settings for all")
        self.template.setEnabled(bool(project.sources))
        self.template.display(bool(project.sources))
        self.overwrite = Check("Replace stems that exist")
        self.folder = FolderField(suggested_folder(paths[0] if paths else project.audio) / "stems")
        self.problem = label(style="problem", wrap=True)
        self.setLayout(
            column(
                self.list,
                row(label("Are they the microphones of one performance?"), None, self.together),
                self.template,
                self.overwrite,
                self._build_form(project.export),
                self.problem,
                self._build_footer(),
                margin=12,
            )
        )
        self._worker.stepped.connect(self._show_step)
        self._worker.failed.connect(self._failed)
        self.add(paths)

    def _build_form(self, export: Export) -> QFormLayout:
        """It starts from the open project's last export, and all that it keeps of that shows."""
        self.what = Choice("What", WHAT_TO_EXPORT)
        self.what.display(export.what)
        formats = [(file_format.title, name) for name, file_format in FORMATS.items()]
        self.format = Choice("Format", [*formats, ("As each source", "source")])
        self.format.display(export.format)
        self.names = name_pattern_field(export)
        return form(
            ("What", self.what),
            ("Format", self.format),
            ("File names", self.names),
            ("Folder", self.folder),
        )

    def _export(self) -> Export:
        pattern = self.names.text() or "{stem}"
        is_several = self.what.value() in ("stems", "without")
        if is_several and "{stem}" not in pattern and "{number}" not in pattern:
            raise UnweaveError("File names: add {stem}, or the stems cannot be told apart.")
        try:
            return Export(what=self.what.value(), format=self.format.value(), template=pattern)
        except ValueError as error:
            raise UnweaveError(f"File names: {error}") from None

    def _build_footer(self) -> QHBoxLayout:
        self.progress = QProgressBar(maximum=_PROGRESS_STEPS, textVisible=False)
        self._add = button("Add files…", self._choose)
        self._add_folder = button("Add a folder…", self._choose_folder)
        self.start = button("Start", self._start)
        self.start.setProperty("primary", True)
        return row(
            self._add, self._add_folder, self.progress, self.start, button("Close", self.close)
        )

    def add(self, paths: Sequence[Path]) -> None:
        """List those files that are not listed yet. A folder stands for its files."""
        files = []
        for path in paths:
            try:
                files += pipeline.inputs_in(path)
            except UnweaveError as error:
                self.problem.setText(str(error))
        new = [file for file in dict.fromkeys(files) if file not in self._paths]
        self._paths += new
        self.list.addItems([path.name for path in new])
        self.together.setEnabled(len(self._paths) > 1)

    def _join(self) -> None:
        self.close()
        self.joined.emit(self._paths)

    def hideEvent(self, event: QHideEvent) -> None:
        """Stop when the dialog is closed, but not when it is minimised."""
        if not event.spontaneous():
            self._waiting.clear()
            self._worker.cancel()

    def _choose(self) -> None:
        kinds = f"Recordings and projects (*{PROJECT_SUFFIX} {SOUNDS})"
        self.add(choose_files(self, "Add files", self._session.document.project.audio, kinds))

    def _choose_folder(self) -> None:
        if folder := choose_folder(self, "Add a folder", self._session.document.project.audio):
            self.add([folder])

    def _start(self) -> None:
        try:
            folder = self.folder.path()
            export = self._export()
        except UnweaveError as error:
            self.problem.setText(str(error))
            return
        self.problem.clear()
        template = self._session.document.project if self.template.isChecked() else None
        inputs = [*self._paths, *(template.files() if template else [])]
        names = safe_names(path.stem for path in self._paths)
        overwrite = self.overwrite.isChecked()
        self._waiting = []
        for index, (path, name) in enumerate(zip(self._paths, names, strict=True)):
            work = partial(
                _separate, path, template, export, folder / name, overwrite=overwrite, inputs=inputs
            )
            self._waiting.append((index, work))
        self._next()

    def _next(self) -> None:
        self.progress.setValue(0)
        for widget in (self.start, self._add, self._add_folder):
            widget.setEnabled(not self._waiting)
        if self._waiting:
            self._row, work = self._waiting.pop(0)
            self._show_status("working…")
            self._worker.start(work, self._done)

    def _show_step(self, step: Step) -> None:
        self.progress.setValue(round(_PROGRESS_STEPS * step.progress))

    def _done(self, report: Any) -> None:
        self._show_status(" ".join([f"wrote {counted(len(report.files), 'file')}.", *report.notes]))
        self._next()

    def _failed(self, message: str) -> None:
        self._show_status(
            "failed: " + message.replace("use --overwrite", "tick “Replace stems that exist”")
        )
        self._next()

    def _show_status(self, words: str) -> None:
        self.list.item(self._row).setText(f"{self._paths[self._row].name}: {words}")
