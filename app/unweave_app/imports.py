"""Guides from other programs' files, and from the microphone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QDialog, QWidget

from unweave.formats import (
    LABEL_SUFFIXES,
    MIDI_SUFFIXES,
    PITCH_SUFFIXES,
    AmbiguousColumns,
    Extent,
    UnclearUnit,
    doubt_unit,
    read_labels,
    read_midi,
    read_pitches,
)
from unweave.project import Curve, Example, Pitch, Reference, Response, TimeUnit
from unweave.runtime import Step, Steps, titled
from unweave_app.panels.choosers import SOUNDS, choose_file, choose_files
from unweave_app.panels.labels import LabelsDialog
from unweave_app.panels.table_questions import ColumnsDialog, UnitDialog
from unweave_app.panels.teaching import (
    HumDialog,
    ModelDialog,
    SaveModelDialog,
    ScoreDialog,
)
from unweave_app.session import Session

_AUDIO = f"Recordings ({SOUNDS})"


def _file_filter(title: str, suffixes: tuple[str, ...]) -> str:
    """A chooser's filter, with each suffix in the cases that a file system may tell apart."""
    forms = dict.fromkeys(form for s in suffixes for form in (s, s.lower(), s.upper()))
    return f"{title} ({' '.join(f'*.{form}' for form in forms)})"


class Imports:
    def __init__(self, session: Session, parent: QWidget, show: Callable[[QDialog], None]) -> None:
        self._session, self._document, self._parent, self._show = (
            session,
            session.document,
            parent,
            show,
        )

    def labels(self) -> None:
        kinds = _file_filter("Labels, TextGrids, subtitles and speaker turns", LABEL_SUFFIXES)
        if path := self._choose("Import labels", kinds):
            self._import_table("Import labels", path, self._take_labels)

    def score(self) -> None:
        if path := self._choose("Import a score", _file_filter("MIDI files", MIDI_SUFFIXES)):
            self._show(ScoreDialog(self._document, path, read_midi(path), self._parent))

    def pitch(self) -> None:
        kinds = _file_filter("Pitch tracks, PitchTiers and note lists", PITCH_SUFFIXES)
        if path := self._choose("Import pitches", kinds):
            self._import_table("Import pitches", path, self._take_pitches)

    def _import_table(
        self, title: str, path: Path, take: Callable[..., None], **answers: Any
    ) -> None:
        """Import a file with ``take``, after asking for the columns or unit that it leaves open."""
        again = partial(self._import_table, title, path, take, **answers)
        try:
            take(path, **answers)
        except AmbiguousColumns as question:
            self._show(ColumnsDialog(title, path, question.layouts, again, self._parent))
        except UnclearUnit as question:
            if "unit" in answers:
                raise
            self._show(UnitDialog(title, question, again, self._parent))

    def _take_labels(self, path: Path, columns: Any = (), unit: TimeUnit | None = None) -> None:
        labels = read_labels(path, columns=columns, unit=unit, extent=self._extent())
        if not unit:
            doubt_unit(path, np.array([label.time for label in labels]), self._extent())
        self._show(LabelsDialog(self._document, path, labels, self._parent))

    def _take_pitches(self, path: Path, columns: Any = (), unit: TimeUnit | None = None) -> None:
        pitches = read_pitches(path, columns, unit=unit, extent=self._extent())
        if not unit:
            doubt_unit(path, pitches.ranges(), self._extent())
        self._give("Import pitches", pitch=Pitch(file=path, columns=columns, unit=unit))

    def _extent(self) -> Extent:
        return Extent(self._document.recording.duration, self._document.recording.sample_rate)

    def suggest_melody(self) -> None:
        document, cache = self._document, self._session.results.cache
        project, recording, source = document.project, document.recording, document.source
        assert source
        source_id = document.state.ids[document.selected or 0]

        kind, region = project.kind_of(source).like, self._session.viewport.selection

        def work() -> Steps[Curve]:
            yield Step(0, "Listening for a melody")
            from unweave.guidance import (
                suggest_melody,  # numba would delay the window
            )

            pair = project.settings.pair_indices
            steps = suggest_melody(recording, kind, pair, cache, region.hz if region else None)
            return (yield from titled("Listening for a melody", steps))

        def take(curve: Curve) -> None:
            if source_id in document.state.ids:
                document.edit_source(
                    "Suggest a melody",
                    document.state.ids.index(source_id),
                    pitch=Pitch(points=curve.points()),
                )
                self._session.pen.set(tool="pitch")
                self._session.messages.info(
                    "Draw over the melody to correct it, or right-drag where it has no pitch. "
                    "If it is in the wrong register, select the right one and suggest again."
                )

        self._session.finding.start(work, take)

    def example_files(self) -> None:
        paths = choose_files(
            self._parent, "Recordings of this source alone", self._document.project.audio, _AUDIO
        )
        self._teach(*(Example(audio=path) for path in paths))

    def example_here(self) -> None:
        if region := self._session.viewport.selection:
            self._teach(Example(time=region.time))

    def saved_model(self) -> None:
        self._show(ModelDialog(self._teach, self._parent))

    def save_model(self) -> None:
        self._show(SaveModelDialog(self._session, self._parent))

    def reference(self) -> None:
        if path := self._choose("A rough version of this source", _AUDIO):
            self._give("Add a reference", reference=Reference(path))

    def hum(self) -> None:
        self._show(HumDialog(self._session, partial(self._give, "Hum"), self._parent))

    def response(self) -> None:
        if path := self._choose("The impulse response of this source", _AUDIO):
            self._give("Add a response", response=Response(path))

    def _teach(self, *examples: Example) -> None:
        if source := self._document.source:
            self._give("Add an example", examples=(*source.examples, *examples))

    def _give(self, title: str, **guides: Any) -> None:
        if self._document.selected is not None:
            self._document.edit_source(title, self._document.selected, **guides)

    def _choose(self, title: str, kinds: str) -> Path | None:
        return choose_file(self._parent, title, self._document.project.audio, kinds)
