"""The components that a source learned: hear one, or move it to another source."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame, QListWidget

from unweave import audio
from unweave.arrays import Array, padded
from unweave.audio import Recording, to_stereo
from unweave.project import Component
from unweave_app.document import model_edits
from unweave_app.panels.widgets import Choice, button, column, describe, label, row
from unweave_app.playback.mixer import blend
from unweave_app.session import Session
from unweave_app.wording import note_name


class ComponentsCard(QFrame):
    """A row for each component of the selected source in the last fit, loudest first."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._worker = session.worker()
        self._fitted: Any = None
        self._source = 0
        self._summaries: list[Any] = []
        self.list = QListWidget()
        describe(self.list, "Components", "Loudest first")
        self.list.currentRowChanged.connect(self._choose)
        self.hear = button("Hear", self._update_audition, "Play this component alone")
        self.hear.setCheckable(True)
        self.move_to = Choice("Move to", [], self._move, tip="The stem that this component goes to")
        self.setProperty("card", True)
        self.setLayout(
            column(
                label("Components", style="heading"),
                self.list,
                row(self.hear, self.move_to),
                margin=6,
            )
        )
        session.player.changed.connect(self._follow_player)

    def display(self, fitted: Any, source: int) -> None:
        """List the components that ``fitted`` learned for a source; with None, list none.

        ``source`` is an index into the fit, which may be older than the project.
        """
        if (fitted, source) != (self._fitted, self._source):
            self._load(fitted, source)
        self._offer_destinations()
        for index in range(len(self._summaries)):
            self.list.item(index).setText(self._row_text(index))
        self._show_choice()

    def stop(self) -> None:
        """Stop playing a component."""
        self._worker.cancel()
        if self.hear.isChecked():
            self.hear.setChecked(False)
            self._session.player.audition(None)

    def _load(self, fitted: Any, source: int) -> None:
        self.stop()
        self._fitted = fitted
        self._source = source
        self._summaries = fitted.summaries(source) if fitted else []
        self.list.clear()
        self.list.addItems([""] * len(self._summaries))
        self.list.setCurrentRow(0)

    def _offer_destinations(self) -> None:
        document = self._session.document
        options = []
        for index, source in enumerate(document.project.sources):
            title = "Keep here" if index == document.selected else f"Move to {source.name}"
            options.append((title, index))
        self.move_to.offer(options)

    def _row_text(self, index: int) -> str:
        """A component's share of the energy, its peak, and where it was moved to."""
        document = self._session.document
        summary = self._summaries[index]
        note = note_name(summary.peak_hz)
        text = f"{100 * summary.share:.0f} %   {summary.peak_hz:.0f} Hz  {note}"
        destination = self._destination(index)
        if destination != document.selected:
            text += f"  → {document.project.sources[destination].name}"
        return text

    def _component(self, index: int) -> Component:
        source = self._session.document.source
        assert source
        return Component(source.name, self._summaries[index].spectrum_db)

    def _destination(self, index: int) -> int:
        """The index of the source whose stem the component in this row goes to."""
        document = self._session.document
        component = self._component(index)
        for source_index, source in enumerate(document.project.sources):
            if component in source.components:
                return source_index
        return document.selected or 0

    def _show_choice(self) -> None:
        index = self.list.currentRow()
        self.hear.setEnabled(index >= 0)
        self.move_to.setEnabled(index >= 0)
        if 0 <= index < len(self._summaries):
            self.move_to.display(self._destination(index))

    def _choose(self, index: int) -> None:
        self._show_choice()
        if index >= 0 and self.hear.isChecked():
            self._update_audition()

    def _move(self, destination: int) -> None:
        model_edits.move_component(
            self._session.document, self._component(self.list.currentRow()), destination
        )

    def _update_audition(self) -> None:
        if not self.hear.isChecked():
            self._worker.cancel()
            self._session.player.audition(None)
            return
        number = self._summaries[self.list.currentRow()].number
        self._worker.start(partial(self._fitted.sound_of, self._source, number), self._play)

    def _play(self, samples: Array) -> None:
        """Play a component's sound, which covers the stretch that was fitted."""
        player = self._session.player
        clip = self._fitted.clip
        start_s = clip.start / clip.sample_rate
        rate = self._session.document.recording.sample_rate
        samples = audio.resampled(Recording(samples, clip.sample_rate), rate).samples

        def sound(first: int, count: int) -> Array:
            return padded(samples, first - round(start_s * rate), count)

        player.audition(blend([(sound, to_stereo(clip.channels, clip.layout))]))
        if not start_s <= player.position < start_s + clip.duration:
            player.seek(start_s)
        player.play()

    def _follow_player(self) -> None:
        if not (self._session.player.auditioning or self._worker.busy):
            self.hear.setChecked(False)
