"""The export dialog."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QLineEdit, QWidget

from unweave.audio.encode import FORMATS, check_format
from unweave.audio.export import check_destination, stem_paths, write_stems
from unweave.errors import UnweaveError
from unweave.folders import shipped
from unweave_app.panels.widgets import Choice, ask, button, column, describe, form, label, row
from unweave_app.session import Session
from unweave_app.wording import counted


def suggested_folder(audio: Path) -> Path:
    """Beside the recording, unless that is the demo."""
    return Path.home() if audio.is_relative_to(shipped("demo")) else audio.parent


class ExportDialog(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        audio = session.document.project.audio
        self.setWindowTitle("Export stems")
        self.folder = QLineEdit(str(suggested_folder(audio) / f"{audio.stem} stems"))
        self.folder.setMinimumWidth(360)
        describe(self.folder, "Folder")
        self.format = Choice("Format", [(f.title, f) for f in FORMATS.values()], lambda _: None)
        self.problem = label(wrap=True)
        self.problem.setStyleSheet("color: #e5534b")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        fields = form(
            ("Folder", row(self.folder, button("Choose…", self._choose))), ("Format", self.format)
        )
        self.setLayout(column(fields, self.problem, buttons, margin=14))

    def _choose(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Folder for the stems", self.folder.text()
        ):
            self.folder.setText(folder)

    def _export(self) -> None:
        session, take, form = self._session, self._session.results.take, self.format.value()
        assert take
        recording, folder = session.document.recording, Path(self.folder.text()).expanduser()
        stems = take.stems(session.document.state)
        paths = stem_paths(folder, list(stems), form)
        try:
            check_format(form, recording.sample_rate, recording.channels)
            check_destination(
                paths.values(), inputs=session.document.project.files(), overwrite=True
            )
        except UnweaveError as error:
            self.problem.setText(str(error))
            return
        existing = [path.name for path in paths.values() if path.exists()]
        if existing and not ask(self, f"Replace {', '.join(existing)}?", "Replace"):
            return
        done = f"Exported {counted(len(paths), 'stem')} to {folder}."
        files = {paths[name]: stem for name, stem in stems.items()}
        session.exporting.start(
            partial(write_stems, files, recording.sample_rate, form),
            lambda notes: session.messages.info(" ".join([done, *notes])),
        )
        self.accept()
