"""The one bar above the picture: the task, the tools, what they say, and Export."""

from collections.abc import Mapping

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from unweave_app.panels.pen import PenBar
from unweave_app.panels.widgets import action_button, holder, menu_button, row
from unweave_app.session import Session
from unweave_app.tasks.catalogue import TASKS
from unweave_app.tools import TOOLS

_ICON = QSize(18, 18)
_WITH_TEXT = ("separate", "live", "export")


class Toolbar(QToolBar):
    """Its size never changes, nor the place of anything outside the `PenBar`."""

    def __init__(self, session: Session, actions: Mapping[str, QAction], tasks: QMenu) -> None:
        super().__init__("Toolbar", movable=False)
        self._document = session.document
        self.setObjectName("toolbar")
        self.toggleViewAction().setVisible(False)
        self.task = menu_button("Task", tasks, "Do something else with this recording")
        widest = max(self.fontMetrics().horizontalAdvance(task.title) for task in TASKS.values())
        self.task.setFixedWidth(widest + 30)
        self.pen = PenBar(session, actions)
        self.buttons: dict[str, QToolButton] = {}
        for name in ("undo", "redo", *TOOLS, *_WITH_TEXT):
            self.buttons[name] = action_button(actions[name], with_text=name in _WITH_TEXT)
            self.buttons[name].setIconSize(_ICON)
        self.buttons["export"].setProperty("primary", True)
        self.buttons["export"].setProperty("outlined", False)
        history, tools, results = (
            row(*(self.buttons[name] for name in names), spacing=spacing)
            for names, spacing in ((("undo", "redo"), 0), (TOOLS, 0), (_WITH_TEXT, 4))
        )
        layout = row(self.task, history, tools, self.pen, results, spacing=6)
        layout.setStretchFactor(self.pen, 1)
        self.addWidget(holder(layout))
        session.document.changed.connect(self._name_the_task)

    def _name_the_task(self) -> None:
        task = self._document.project.task
        self.task.setText(TASKS[task].title if task else "Task")
