"""The one instruction: what to do next, or else the work that the user is waiting for."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QStackedWidget

from unweave_app.panels.progress import Progress
from unweave_app.panels.widgets import clipped_label, holder, row, small_button
from unweave_app.session import Session
from unweave_app.tasks.next_step import next_step
from unweave_app.tasks.tour import Tour
from unweave_app.theme import ACCENT
from unweave_app.tools import TOOLS
from unweave_app.wording import tooltip

_PATIENCE_MS = 800
"""Shorter work does not replace the instruction, or that would blink after each stroke."""


class NextStepBar(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.tour = Tour(session)
        self.words = clipped_label(wrap=True)
        self.words.setAccessibleName("Next step")
        self.end_tour = small_button("End Tour", self.tour.end, text="End Tour")
        self.progress = Progress(session)
        instruction = row(self.words, self.end_tour)
        instruction.setStretch(0, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(holder(instruction))
        self._pages.addWidget(self.progress)
        layout = row(self._pages)
        layout.setContentsMargins(8, 0, 4, 0)
        self.setLayout(layout)
        self.setProperty("lead", True)
        self.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._show_progress)
        self.progress.bar.valueChanged.connect(lambda: self.update())
        for worker in session.tasks:
            worker.busy_changed.connect(self._follow_the_work)
        for signal in (
            self.tour.changed,
            session.player.changed,
            *(worker.busy_changed for worker in session.tasks),
            session.similar.changed,
            session.viewport.selection_changed,
            session.pen.changed,
        ):
            signal.connect(self._refresh)
        self.hide()

    def _follow_the_work(self) -> None:
        if not self._session.busy:
            self._patience.stop()
            self._pages.setCurrentIndex(0)
        elif not self._patience.isActive():
            self._patience.start()

    def _show_progress(self) -> None:
        if self._is_awaited:
            self._pages.setCurrentWidget(self.progress)
        elif self._session.busy:
            self._patience.start()

    @property
    def _is_awaited(self) -> bool:
        """Live's refining of what is heard already is not, unless a slow model takes part."""
        session, results = self._session, self._session.results
        is_refining = (
            results.live and results.stems and not session.document.project.settings.guesses
        )
        return any(w.busy and not (is_refining and w is results.worker) for w in session.tasks)

    def paintEvent(self, event: QPaintEvent) -> None:
        """A line along the foot shows any work."""
        super().paintEvent(event)
        bar = self.progress.bar
        if self._pages.currentIndex() == 0 and bar.maximum():
            with QPainter(self) as painter:
                width = self.width() * bar.value() // bar.maximum()
                painter.fillRect(0, self.height() - 2, width, 2, QColor(ACCENT))

    def _refresh(self) -> None:
        session = self._session
        text = self.tour.text or next_step(session, TOOLS[session.pen.state.tool].hint)
        self.setVisible(session.document.is_open or session.busy)
        text = text if session.document.is_open else ""
        self.words.setText(text)
        self.words.setToolTip(tooltip(text))
        self.end_tour.setVisible(bool(self.tour.text))
