"""Stepping through the proposals of Find Similar."""

from functools import partial

from PySide6.QtWidgets import QWidget

from unweave.errors import UnweaveError
from unweave.project import LEAST_LIKENESS
from unweave_app.panels.widgets import Slider, button, column, label, row, small_button
from unweave_app.session import Session
from unweave_app.wording import clock

_LEAD_S = 0.5
"""Heard before and after a proposal."""
_MOST_LIKENESS = 0.95


class SimilarSection(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._similar = similar = session.similar
        self.alike = Slider(
            "How alike",
            lambda percent: similar.set_least(percent / 100),
            minimum=round(100 * LEAST_LIKENESS),
            maximum=round(100 * _MOST_LIKENESS),
            tip="To the left, more places are proposed",
        )
        self._least = label(style="faint")
        self.status = label(wrap=True)
        self.previous = small_button("Previous", partial(self._step, -1), picture="chevron-left")
        self.next = small_button("Next", partial(self._step, 1), picture="chevron-right")
        self.listen = button("Listen", self._toggle_listening, "Loop this place as it was recorded")
        self.accept = button("Remove this one", partial(self._accept, everything=False))
        self.accept_all = button("Remove all", partial(self._accept, everything=True))
        self.done = button("Done", self._close)
        self.setLayout(
            column(
                row(label("How alike"), self.alike, self._least),
                self.status,
                row(self.previous, self.next, self.listen, self.done),
                row(self.accept, self.accept_all),
            )
        )
        similar.changed.connect(self._refresh)
        session.player.changed.connect(self._refresh)

    def _step(self, offset: int) -> None:
        self._similar.step(offset)
        self._go_to_current()

    def _accept(self, *, everything: bool) -> None:
        similar = self._similar
        if current := similar.current:
            try:
                similar.accept(*(similar.proposals if everything else [current]))
            except UnweaveError as error:
                self._session.messages.error(str(error))
            self._go_to_current()

    def _close(self) -> None:
        self._similar.close()
        self._go_to_current()

    def _go_to_current(self) -> None:
        """Bring it into view, and go on listening there."""
        player = self._session.player
        if current := self._similar.current:
            self._session.viewport.reveal(current.place.time)
        if player.auditioning:
            self._listen()

    def _toggle_listening(self) -> None:
        if self._session.player.auditioning:
            self._session.player.pause()
        else:
            self._listen()
            self._go_to_current()

    def _listen(self) -> None:
        player = self._session.player
        if current := self._similar.current:
            start, stop = current.place.time
            player.audition(player.recorded(), loop=(max(start - _LEAD_S, 0), stop + _LEAD_S))
            player.play()
        else:
            player.pause()

    def _refresh(self) -> None:
        similar = self._similar
        proposals = similar.proposals
        current = similar.current
        self.alike.display(100 * similar.least)
        self._least.setText(f"{100 * similar.least:.0f} %")
        self.listen.setText("Stop" if self._session.player.auditioning else "Listen")
        for control in (self.previous, self.next, self.listen, self.accept, self.accept_all):
            control.setEnabled(current is not None)
        if current:
            number = f"{proposals.index(current) + 1} of {len(proposals)}"
            start = clock(current.place.time[0])
            self.status.setText(f"{number}, at {start}: {100 * current.likeness:.0f} % alike")
        else:
            self.status.setText("No other place is so alike.")
