"""The export dialog."""

import dataclasses
import os
from functools import partial

import msgspec
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from unweave import pipeline
from unweave.audio import FORMATS, format_of
from unweave.errors import UnweaveError
from unweave.pipeline import (
    export_bit_rates,
    export_destinations,
)
from unweave.project import Export, Pace, TimeRange
from unweave_app.document.described import has_microphones
from unweave_app.document.exports import separate_and_write, write_as_heard
from unweave_app.document.messages import Offer
from unweave_app.panels.choosers import FolderField, suggested_folder
from unweave_app.panels.widgets import Check, Choice, Dialog, ask, describe, form, label
from unweave_app.session import Session
from unweave_app.wording import clock, counted, pace_name, removal_title

WHAT_TO_EXPORT = [
    ("Each chosen stem", "stems"),
    ("All but each chosen stem", "without"),
    ("The mixer's mix, in stereo", "mix"),
    ("The mixer's mix, as a 5.1 upmix", "surround"),
]
_BY_INPUT = [
    ("Each file that you opened, without its bleed", "microphones"),
    ("What was taken out of each of those files", "bleed"),
]
_CLEANED_LEGEND = "“rest” is your cleaned recording, and “removed” is what was taken out."
_AFTER_THE_RECORDING = "{recording} - {stem} {practice}"
_USUAL_RATES = (16_000, 22_050, 32_000, 44_100, 48_000, 88_200, 96_000)
_USUAL_KBITS = (32, 48, 64, 96, 128, 160, 192, 256, 320, 448, 640)


def name_pattern_field(export: Export) -> QLineEdit:
    field = QLineEdit(export.template, maxLength=200)
    describe(
        field,
        "File names",
        "May hold {stem}, {recording}, {number}, and {practice} for a loop, speed and key",
    )
    return field


def _is_plain(session: Session) -> bool:
    """Whether nothing has been taken apart or removed."""
    return not (session.document.project.sources or session.removals.all or session.results.take)


def _suggested(session: Session) -> Export:
    """The `_usual` export. A loop, speed or key that was exported before follows what is played
    now, as do those of a plain recording."""
    export, player, is_plain = _usual(session), session.player, _is_plain(session)
    if is_plain and (export.what != "video" or player.pace.speed != 1 or player.looping):
        export = msgspec.structs.replace(export, what="mix", stems=())
    if player.looping and player.loop_range and (export.time or is_plain):
        export = msgspec.structs.replace(export, time=player.loop_range)
    may_follow = export.can_be_converted or (export.what == "video" and player.pace.speed == 1)
    if may_follow and (is_plain or not export.pace.is_natural):
        export = msgspec.structs.replace(export, pace=player.pace)
    return export


def _usual(session: Session) -> Export:
    """The project's export. Until one has been chosen, the files are named after the recording, or
    as the user last named them, and a video stays a video."""
    project = session.document.project
    export = project.export
    if session.export_folder or export != Export(stems=export.stems) or has_microphones(project):
        return export
    is_a_video = session.document.recording.origin.picture_start_s is not None
    template = session.preferences.get("file names", str) or _AFTER_THE_RECORDING
    return Export(what="video" if is_a_video else "stems", stems=export.stems, template=template)


def _caveat(session: Session) -> str:
    """Why a full separation would give other stems than those that are heard, if it would."""
    results = session.results
    if not session.removals.uses_take or _is_plain(session):
        return ""
    if results.is_corrected:
        return "Without that, your last fixes are left out."
    if results.outdated:
        return "The stems that you hear are from before your last change."
    if results.is_draft:
        return "The stems that you hear are a quick take."
    return "" if results.take else "Your sources have not been separated yet."


class ExportDialog(Dialog):
    """Writes the take that is heard, or a full one in place of a draft, and keeps the choices in
    the project."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session = session
        self._separation = session.removals.separation()
        take = session.results.take if session.removals.uses_take else None
        self._separated = take.state.project.settings.time if take else None
        audio = session.document.project.audio
        export = _suggested(session)
        self.what = self._what_choice(export)
        self.stems = self._stem_list(export)
        self.time = self._time_choice(export)
        self.format = self._format_choice(export)
        self.bit_rate = Choice("Bit rate", [("", export.bit_rate)])  # filled in by _refresh
        self.rate = self._rate_choice(export)
        self.pace = self._pace_choice(export)
        self.template = name_pattern_field(export)
        self.folder = FolderField(
            session.export_folder or suggested_folder(audio) / f"{audio.stem} stems"
        )
        self._fields = form(
            ("What", self.what),
            ("Stems", self.stems),
            ("Time", self.time),
            ("Speed and key", self.pace),
            ("Format", self.format),
            ("Sample rate", self.rate),
            ("Bit rate", self.bit_rate),
            ("File names", self.template),
            ("Folder", self.folder),
        )
        warning = label(_caveat(session), style="faint")
        self.in_full = Check("Separate in full first")
        is_of_other_sources = bool(
            take and not set(take.state.ids) & set(session.document.state.ids)
        )
        is_stand_in = session.results.is_draft or is_of_other_sources
        self.in_full.display(is_stand_in and session.removals.uses_take)
        self.unseparated = label(style="problem", wrap=True)
        self.the_rest = Check("Separate the whole recording first", lambda _: self._refresh())
        self.the_rest.display(self._separated is not None)
        legend = label(_CLEANED_LEGEND, style="faint", wrap=True)
        remarks = (legend, self.unseparated, self.the_rest, self.in_full, warning)
        super().__init__(parent, "Export", "Export", self._fields, *remarks)
        legend.setVisible(bool(session.removals.all) and not session.removals.uses_take)
        self.in_full.setVisible(bool(warning.text()))
        self._refresh()

    def _what_choice(self, export: Export) -> Choice:
        options = list(WHAT_TO_EXPORT)
        if self._session.document.recording.origin.picture_start_s is not None:
            options.append(("The video, with the mixer's mix as its sound", "video"))
        if has_microphones(self._separation.project):
            options[:0] = _BY_INPUT
        if self._separation.dry:
            options.append(("Dry sources and impulse responses", "dry"))
        choice = Choice("What", options, lambda _: self._refresh())
        choice.display(export.what)
        return choice

    def _stem_list(self, export: Export) -> QListWidget:
        """The stems, with those of the last export ticked; or all, if none of those is left."""
        stems = QListWidget()
        stems.setMaximumHeight(110)
        describe(stems, "Stems")
        names = self._separation.project.stem_names()
        ticked = set(export.stems) & set(names) or set(names)
        for name in names:
            state = Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked
            QListWidgetItem(name, stems).setCheckState(state)
        return stems

    def _time_choice(self, export: Export) -> Choice:
        """The whole recording, the selection, a loop, what was separated, or what was last
        exported."""
        region = self._session.viewport.selection
        selected = region.time if region else None
        options: list[tuple[str, object]] = [("The whole recording", None)]
        names = {loop.time: loop.name for loop in self._session.document.project.loops}
        last = self._session.document.project.export.time
        times = [selected, self._session.player.loop_range, self._separated, last, *names]
        for time in filter(None, dict.fromkeys(times)):
            name = f": {names[time]}" if time in names else ""
            options.append((f"From {clock(time[0])} to {clock(time[1])}{name}", time))
        choice = Choice("Time", options, lambda _: self._refresh())
        choice.display(export.time)
        return choice

    def _format_choice(self, export: Export) -> Choice:
        source_format = format_of(self._session.document.recording)
        options = [(file_format.title, name) for name, file_format in FORMATS.items()]
        is_several = bool(self._session.document.recording.inputs)
        title = "As each input" if is_several else f"As the source ({source_format.title})"
        options.append((title, "source"))
        choice = Choice("Format", options, lambda _: self._refresh())
        choice.display(export.format)
        return choice

    def _rate_choice(self, export: Export) -> Choice:
        own = self._session.document.recording.sample_rate
        rates = sorted({*_USUAL_RATES, export.sample_rate or own} - {own})
        options = [(f"As the recording ({own:,} Hz)", None), *((f"{hz:,} Hz", hz) for hz in rates)]
        choice = Choice("Sample rate", options, lambda _: self._refresh())
        choice.display(export.sample_rate)
        return choice

    def _pace_choice(self, export: Export) -> Choice:
        """As recorded, as it is played, or as it was last exported."""
        last = self._session.document.project.export.pace
        paces = dict.fromkeys([Pace(), self._session.player.pace, last])
        choice = Choice("Speed and key", [(pace_name(pace), pace) for pace in paces])
        choice.display(export.pace)
        return choice

    def _refresh(self) -> None:
        what = self.what.value()
        self.rate.setEnabled(Export(what=what).can_be_converted)
        self.pace.setEnabled(self.rate.isEnabled() or what == "video")
        is_by_input = Export(what=what).is_by_input
        self.stems.setEnabled(what not in ("mix", "surround", "video") and not is_by_input)
        self._fields.setRowVisible(self.stems, self.stems.isEnabled())
        self.time.setEnabled(what != "video" and not is_by_input)
        self.format.setEnabled(what != "video")
        self._offer_bit_rates()
        self._warn_of_what_is_not_separated()

    def _chosen_time(self) -> TimeRange | None:
        return self.time.value() if self.time.isEnabled() else None

    def _chosen_rate(self) -> int | None:
        return self.rate.value() if self.rate.isEnabled() else None

    def _warn_of_what_is_not_separated(self) -> None:
        heard = self._separation.project
        settings = msgspec.structs.replace(heard.settings, time=self._separated)
        export = Export(time=self._chosen_time())
        project = msgspec.structs.replace(heard, settings=settings, export=export)
        note = pipeline.unseparated_note(project, self._session.document.recording)
        self.unseparated.setText(note)
        self.unseparated.setVisible(bool(note))
        self.the_rest.setVisible(bool(note))

    @property
    def _does_the_rest(self) -> bool:
        return bool(self.unseparated.text()) and self.the_rest.isChecked()

    @property
    def _separates_first(self) -> bool:
        return self.in_full.isChecked() or self._does_the_rest

    def _offer_bit_rates(self) -> None:
        """Offer the usual rates that the format allows, and the chosen one even if unusual."""
        document = self._session.document
        export = Export(
            what=self.what.value(), format=self.format.value(), sample_rate=self._chosen_rate()
        )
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
        """The export that the fields describe."""
        items = [self.stems.item(index) for index in range(self.stems.count())]
        chosen = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        if not chosen and self.stems.isEnabled():
            raise UnweaveError("Choose at least one stem.")
        pace = self.pace.value() if self.pace.isEnabled() else Pace()
        if self.what.value() == "video" and pace.speed != 1:
            raise UnweaveError(
                "A video keeps its speed. Export the mix to have it slower or faster."
            )
        try:
            return Export(
                what=self.what.value(),
                stems=() if len(chosen) == len(items) else tuple(chosen),
                format=self.format.value(),
                bit_rate=self.bit_rate.value(),
                time=self._chosen_time(),
                template=self.template.text() or "{stem}",
                sample_rate=self._chosen_rate(),
                pace=pace,
            )
        except ValueError as error:
            raise UnweaveError(f"File names: {error}") from None

    def _check_removals(self) -> None:
        removals = self._session.removals
        for removal in removals.all:
            outcome = removals.outcome(removal)
            will_have_its_stem = removal.of and self._separates_first
            if outcome and outcome.problem and not will_have_its_stem:
                raise UnweaveError(
                    f"{removal_title(removal)}: {outcome.problem}. Put it back first."
                )

    def act(self) -> bool:
        session = self._session
        document = session.document
        folder = self.folder.path()
        self._check_removals()
        project = msgspec.structs.replace(document.project, export=self._choices())
        if self._does_the_rest:
            settings = msgspec.structs.replace(project.settings, time=None)
            project = msgspec.structs.replace(project, settings=settings)
        heard = msgspec.structs.replace(
            self._separation.project, export=project.export, loops=project.loops
        )
        separation = dataclasses.replace(self._separation, project=heard)
        written = project.completed() if self._separates_first else separation.project
        paths = export_destinations(
            written, document.recording, folder, overwrite=True, inputs=project.files()
        )
        existing = [path for path in paths if os.path.lexists(path)]
        names = ", ".join(path.name for path in existing)
        if existing and not ask(self, f"Replace {names}?", "Replace"):
            return False
        document.edit("Change export", project)
        session.export_folder = folder
        if not project.export.is_by_input:
            session.preferences.set("file names", project.export.template)
        files = f"“{paths[0].name}”" if len(paths) == 1 else counted(len(paths), "file")
        done = f"Exported {files} to {folder}."
        work = partial(
            write_as_heard, separation, document.recording, session.removals.cache, paths, existing
        )
        if self._separates_first:
            work = partial(separate_and_write, written, document.recording, folder, existing)
        offer = Offer("Show in Folder", session.show_export_folder)
        session.exporting.start(
            work, lambda notes: session.messages.info(" ".join([done, *notes]), offer)
        )
        return True
