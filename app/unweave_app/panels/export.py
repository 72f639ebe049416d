"""The export dialog."""

from functools import partial

import msgspec
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from unweave import exporting
from unweave.audio.encode import FORMATS
from unweave.errors import UnweaveError
from unweave.project.export import Export
from unweave_app.document.document import State
from unweave_app.panels.choosers import FolderField, suggested_folder
from unweave_app.panels.widgets import Choice, Dialog, ask, describe, form, label
from unweave_app.session import Session
from unweave_app.wording import clock, counted

_WHAT = [
    ("Each chosen stem", "stems"),
    ("All but each chosen stem", "without"),
    ("The mixer's mix, in stereo", "mix"),
    ("The mixer's mix, as a 5.1 upmix", "surround"),
]


class ExportDialog(Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, document, take = session, session.document, session.results.take
        assert take
        self._take, audio, export = take, document.project.audio, document.project.export
        dry = [("Dry sources and impulse responses", "dry")] * bool(take.separation.dry)
        self.what = Choice("What", _WHAT + dry, lambda _: self._refresh())
        self.what.display(export.what)
        self.stems = QListWidget()
        self.stems.setMaximumHeight(110)
        describe(self.stems, "Stems")
        names = take.as_named(document.state).project.stems()
        for name in names:
            chosen = name in (set(export.stems) & set(names) or names)
            QListWidgetItem(name, self.stems).setCheckState(
                Qt.CheckState.Checked if chosen else Qt.CheckState.Unchecked
            )
        region = session.viewport.selection
        stretches = dict.fromkeys(
            filter(None, (region.time if region else None, session.player.loop_range, export.time))
        )
        ranges = [(f"From {clock(time[0])} to {clock(time[1])}", time) for time in stretches]
        self.stretch = Choice("Stretch", [("The whole recording", None), *ranges], lambda _: None)
        self.stretch.display(export.time)
        self.format = Choice(
            "Format", [(f.title, name) for name, f in FORMATS.items()], lambda _: None
        )
        self.format.display(export.format)
        self.template = QLineEdit(export.template, maxLength=200)
        describe(self.template, "File names", "May hold {stem}, {recording} and {number}")
        self.folder = FolderField(
            session.export_folder or suggested_folder(audio) / f"{audio.stem} stems"
        )
        fields = form(
            ("What", self.what), ("Stems", self.stems), ("Stretch", self.stretch),
            ("Format", self.format), ("File names", self.template), ("Folder", self.folder),
        )  # fmt: skip
        stale = (
            "These are the stems that you hear, from before your last change."
            * session.results.outdated
        )
        super().__init__(parent, "Export", "Export", fields, label(stale, style="faint"))
        self._refresh()

    def _refresh(self) -> None:
        self.stems.setEnabled(self.what.value() not in ("mix", "surround"))

    def _choices(self) -> Export:
        items = [self.stems.item(index) for index in range(self.stems.count())]
        chosen = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        if not chosen and self.stems.isEnabled():
            raise UnweaveError("Choose at least one stem.")
        try:
            return Export(
                what=self.what.value(),
                stems=() if len(chosen) == len(items) else tuple(chosen),
                format=self.format.value(),
                time=self.stretch.value(),
                template=self.template.text() or "{stem}",
            )
        except ValueError as error:
            raise UnweaveError(f"File names: {error}") from None

    def act(self) -> bool:
        session, document, folder = self._session, self._session.document, self.folder.path()
        project = msgspec.structs.replace(document.project, export=self._choices())
        separation = self._take.as_named(State(project, document.state.ids))
        paths = exporting.destinations(
            separation.project, document.recording, folder, overwrite=True, inputs=project.files()
        )
        existing = [path.name for path in paths if path.exists()]
        if existing and not ask(self, f"Replace {', '.join(existing)}?", "Replace"):
            return False
        document.edit("Change export", project)
        session.export_folder, done = folder, f"Exported {counted(len(paths), 'file')} to {folder}."
        work = partial(exporting.write, separation, document.recording, paths)
        session.exporting.start(work, lambda notes: session.messages.info(" ".join([done, *notes])))
        return True
