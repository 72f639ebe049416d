"""The strip that names the task, and says what to do next. Its size never changes."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QMenu

from unweave_app.panels.widgets import button, clipped_label, menu_button, row
from unweave_app.session import Session
from unweave_app.tasks.catalogue import TASKS
from unweave_app.tasks.next_step import next_step
from unweave_app.tasks.tour import Tour
from unweave_app.wording import tooltip


class NextStepBar(QFrame):
    def __init__(self, session: Session, actions: Mapping[str, QAction], tasks: QMenu) -> None:
        super().__init__()
        self._session = session
        self._actions = actions
        self._command = ""
        self.tour = Tour(session)
        self.task = menu_button("Task", tasks, "Do something else with this recording")
        self.words = clipped_label()
        self.words.setAccessibleName("Next step")
        self.act = button("Do the next step", self._act)
        widest = max(self.fontMetrics().horizontalAdvance(task.title) for task in TASKS.values())
        for control in (self.task, self.act):
            control.setFixedWidth(widest + 40)
        policy = self.act.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.act.setSizePolicy(policy)
        layout = row(self.task, self.words, self.act, margin=3, spacing=10)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setProperty("lead", True)
        for signal in (
            self.tour.changed,
            session.player.changed,
            session.results.worker.busy_changed,
            session.similar.changed,
            session.viewport.selection_changed,
            session.pen.changed,
        ):
            signal.connect(self._refresh)

    def _act(self) -> None:
        if self.tour.text:
            self.tour.end()
        else:
            self._actions[self._command].trigger()

    def _refresh(self) -> None:
        task = self._session.document.project.task
        self.task.setText(TASKS[task].title if task else "Task")
        text, self._command = next_step(self._session)
        title = self._actions[self._command].iconText() if self._command else ""
        if self.tour.text:
            text, title = self.tour.text, "End Tour"
        self.words.setText(text)
        self.words.setToolTip(tooltip(text))
        self.act.setText(title)
        self.act.setAccessibleName(title)
        self.act.setToolTip("")
        self.act.setVisible(bool(title))
