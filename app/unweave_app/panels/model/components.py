"""The components that a source learned: hear one, or move it to another source."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame, QListWidget

from unweave.arrays import Array, padded
from unweave.audio import to_stereo
from unweave.project import Component
from unweave_app.document import model_edits
from unweave_app.panels.widgets import Choice, button, column, describe, label, row
from unweave_app.playback.mixer import blend
from unweave_app.session import Session
from unweave_app.wording import note_name


class ComponentsCard(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, session.worker()
        self._fitted: Any = None
        self._source = 0
        self._summaries: list[Any] = []
        self.list = QListWidget()
        describe(self.list, "Components", "Loudest first")
        self.list.currentRowChanged.connect(self._choose)
        self.hear = button("Hear", self._toggle, "Play this component alone")
        self.hear.setCheckable(True)
        self.move_to = Choice("Move to", [], self._move, "The stem that this component goes to")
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
        """``source`` counts in the fit, which may be older than the project."""
        if (fitted, source) != (self._fitted, self._source):
            self.stop()
            self._fitted, self._source = fitted, source
            self._summaries = fitted.summaries(source) if fitted else []
            self.list.clear()
            self.list.addItems([""] * len(self._summaries))
            self.list.setCurrentRow(0)
        sources, own = self._session.document.project.sources, self._session.document.selected
        self.move_to.offer(
            ("Keep here" if n == own else f"Move to {s.name}", n) for n, s in enumerate(sources)
        )
        for place, summary in enumerate(self._summaries):
            home = self._home(place)
            note = note_name(summary.peak_hz)
            text = f"{100 * summary.share:.0f} %   {summary.peak_hz:.0f} Hz  {note}"
            self.list.item(place).setText(
                text + ("" if home == own else f"  → {sources[home].name}")
            )
        self._show_choice()

    def stop(self) -> None:
        self._worker.cancel()
        if self.hear.isChecked():
            self.hear.setChecked(False)
            self._session.player.audition(None)

    def _component(self, place: int) -> Component:
        source = self._session.document.source
        assert source
        return Component(source.name, self._summaries[place].spectrum_db)

    def _home(self, place: int) -> int:
        document, component = self._session.document, self._component(place)
        homes = (
            n for n, source in enumerate(document.project.sources) if component in source.components
        )
        return next(homes, document.selected or 0)

    def _show_choice(self) -> None:
        place = self.list.currentRow()
        self.hear.setEnabled(place >= 0)
        self.move_to.setEnabled(place >= 0)
        if 0 <= place < len(self._summaries):
            self.move_to.display(self._home(place))

    def _choose(self, place: int) -> None:
        self._show_choice()
        if place >= 0 and self.hear.isChecked():
            self._toggle()

    def _move(self, to: int) -> None:
        model_edits.move_component(
            self._session.document, self._component(self.list.currentRow()), to
        )

    def _toggle(self) -> None:
        if not self.hear.isChecked():
            self._worker.cancel()
            self._session.player.audition(None)
            return
        number = self._summaries[self.list.currentRow()].number
        self._worker.start(partial(self._fitted.sound_of, self._source, number), self._play)

    def _play(self, samples: Array) -> None:
        player, clip = self._session.player, self._fitted.clip
        start_s = clip.start / clip.sample_rate
        player.audition(
            blend(
                [
                    (
                        lambda at, count: padded(samples, at - clip.start, count),
                        to_stereo(clip.channels, clip.layout),
                    )
                ]
            )
        )
        if not start_s <= player.position < start_s + clip.duration:
            player.seek(start_s)
        player.play()

    def _follow_player(self) -> None:
        if not (self._session.player.auditioning or self._worker.busy):
            self.hear.setChecked(False)
