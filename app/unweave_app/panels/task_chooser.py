"""The question that a new recording opens with."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolButton, QWidget

from unweave_app.panels.widgets import column, describe, label
from unweave_app.session import Session
from unweave_app.tasks.catalogue import TASKS, Task, suited
from unweave_app.theme import ACCENT, faded, icon

_HEIGHT = 38
_ICON = 24
_MARGIN = 9


class TaskButton(QToolButton):
    """An icon, a title, and a line about the task."""

    def __init__(self, task: Task, action: QAction) -> None:
        super().__init__()
        self._task = task
        self.is_suggested = False
        self.setProperty("outlined", True)
        self.setFixedHeight(_HEIGHT)
        self.setSizePolicy(self.sizePolicy().Policy.Expanding, self.sizePolicy().Policy.Fixed)
        self.clicked.connect(action.trigger)
        describe(self, task.title, task.about)

    def sizeHint(self) -> QSize:
        width = self.fontMetrics().horizontalAdvance(self._task.about)
        return QSize(width + _ICON + 3 * _MARGIN, _HEIGHT)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        text = self.rect().adjusted(_ICON + 2 * _MARGIN, 3, 0, -3)
        with QPainter(self) as painter:
            if self.is_suggested:
                painter.fillRect(self.rect().adjusted(1, 1, -1, -1), faded(ACCENT, 0.3))
            icon(self._task.icon).paint(painter, _MARGIN, (_HEIGHT - _ICON) // 2, _ICON, _ICON)
            painter.drawText(text, Qt.AlignmentFlag.AlignBottom, self._task.about)
            font = painter.font()
            font.setBold(True)
            painter.setFont(font)
            painter.drawText(text, Qt.AlignmentFlag.AlignTop, self._task.title)


class TaskChooser(QWidget):
    """The tasks keep one order. Those that suit the recording are lit."""

    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._impressions = session.impressions
        self._document = session.document
        self.buttons = {name: TaskButton(t, actions[f"task_{name}"]) for name, t in TASKS.items()}
        self._remark = label(style="faint", wrap=True)
        heading = label("What do you want?", style="heading")
        self.setLayout(column(heading, *self.buttons.values(), self._remark, None, spacing=2))
        session.impressions.changed.connect(self._refresh)

    def _refresh(self) -> None:
        impression = self._impressions.impression
        first = suited(impression) if impression else []
        recording = self._document.recording
        if recording.inputs or (recording.channels > 2 and not recording.layout):
            first.append("bleed")
        waiting = "Listening for what suits it…" if self._impressions.is_coming else ""
        self._remark.setText("Those in blue suit this recording." if first else waiting)
        for name, button in self.buttons.items():
            button.is_suggested = name in first
            button.setAccessibleDescription("Suits this recording" if name in first else "")
            button.update()
