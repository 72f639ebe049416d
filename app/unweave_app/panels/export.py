"""The export dialog."""

from functools import partial

import msgspec
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from unweave.audio import FORMATS, format_of
from unweave.errors import UnweaveError
from unweave.pipeline import export_bit_rates, export_destinations, write_export
from unweave.project import Export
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
_USUAL_KBITS = (32, 48, 64, 96, 128, 160, 192, 256, 320, 448, 640)


class ExportDialog(Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, document, take = session, session.document, session.results.take
        assert take
        self._take, audio, export = take, document.project.audio, document.project.export
        dry = [("Dry sources and impulse responses", "dry")] * bool(take.separation.dry)
        is_video = document.recording.origin.picture_start_s is not None
        video = [("The video, with the mixer's mix as its sound", "video")] * is_video
        self.what = Choice("What", _WHAT + video + dry, lambda _: self._refresh())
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
        formats = [(form.title, name) for name, form in FORMATS.items()]
        formats.append((f"As the source ({format_of(document.recording).title})", "source"))
        self.format = Choice("Format", formats, lambda _: self._refresh())
        self.format.display(export.format)
        self.bit_rate = Choice("Bit rate", [("", export.bit_rate)], lambda _: None)
        self.template = QLineEdit(export.template, maxLength=200)
        describe(self.template, "File names", "May hold {stem}, {recording} and {number}")
        self.folder = FolderField(
            session.export_folder or suggested_folder(audio) / f"{audio.stem} stems"
        )
        fields = form(
            ("What", self.what), ("Stems", self.stems), ("Stretch", self.stretch),
            ("Format", self.format), ("Bit rate", self.bit_rate),
            ("File names", self.template), ("Folder", self.folder),
        )  # fmt: skip
        stale = (
            "These are the stems that you hear, from before your last change."
            * session.results.outdated
        )
        super().__init__(parent, "Export", "Export", fields, label(stale, style="faint"))
        self._refresh()

    def _refresh(self) -> None:
        what = self.what.value()
        self.stems.setEnabled(what not in ("mix", "surround", "video"))
        self.stretch.setEnabled(what != "video")
        self.format.setEnabled(what != "video")
        document = self._session.document
        export = Export(what=what, format=self.format.value())
        project = msgspec.structs.replace(document.project, export=export)
        possible = export_bit_rates(project, document.recording)
        options = [(f"{kbits} kbit/s", kbits) for kbits in _USUAL_KBITS if kbits in possible]
        chosen = self.bit_rate.value()
        if chosen in possible and chosen not in _USUAL_KBITS:
            options.append((f"{chosen} kbit/s", chosen))
        self.bit_rate.offer([("Automatic" if possible else "Lossless", None), *options])
        self.bit_rate.display(chosen)
        self.bit_rate.setEnabled(bool(possible))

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
                bit_rate=self.bit_rate.value(),
                time=self.stretch.value() if self.stretch.isEnabled() else None,
                template=self.template.text() or "{stem}",
            )
        except ValueError as error:
            raise UnweaveError(f"File names: {error}") from None

    def act(self) -> bool:
        session, document, folder = self._session, self._session.document, self.folder.path()
        project = msgspec.structs.replace(document.project, export=self._choices())
        separation = self._take.as_named(State(project, document.state.ids))
        paths = export_destinations(
            separation.project, document.recording, folder, overwrite=True, inputs=project.files()
        )
        existing = [path.name for path in paths if path.exists()]
        if existing and not ask(self, f"Replace {', '.join(existing)}?", "Replace"):
            return False
        document.edit("Change export", project)
        session.export_folder, done = folder, f"Exported {counted(len(paths), 'file')} to {folder}."
        work = partial(write_export, separation, document.recording, paths)
        session.exporting.start(work, lambda notes: session.messages.info(" ".join([done, *notes])))
        return True
