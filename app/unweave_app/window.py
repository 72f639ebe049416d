"""The main window: it lays the parts out, and leaves the work to them."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QDialog,
    QDockWidget,
    QLineEdit,
    QMainWindow,
    QStackedWidget,
    QTabWidget,
    QToolButton,
    QWidget,
)

from unweave.runtime import shipped_path
from unweave_app import theme
from unweave_app.menus import opening, saving
from unweave_app.menus.actions import Actions
from unweave_app.menus.context import Context
from unweave_app.panels.banner import Banner
from unweave_app.panels.display import DisplayBar
from unweave_app.panels.first_guess import FirstGuessSection
from unweave_app.panels.guides import GuidesSection
from unweave_app.panels.inspector import Inspector
from unweave_app.panels.panmap import PanMapPanel
from unweave_app.panels.pen import PenBar
from unweave_app.panels.position import PositionSection
from unweave_app.panels.queue import QueueDialog
from unweave_app.panels.removals import RemovalsPanel
from unweave_app.panels.settings import SettingsPanel
from unweave_app.panels.sound import SoundSection
from unweave_app.panels.sources import SourcesPanel
from unweave_app.panels.stem import StemSection
from unweave_app.panels.takes import TakesBar
from unweave_app.panels.tour import Tour
from unweave_app.panels.transport import Transport
from unweave_app.panels.welcome import Welcome
from unweave_app.panels.widgets import (
    action_button,
    ask,
    column,
    holder,
    menu_button,
    row,
    scrolling,
)
from unweave_app.session import Session
from unweave_app.views.canvas import Canvas
from unweave_app.views.cost import CostPlot
from unweave_app.views.lanes import Lanes
from unweave_app.views.overview import Overview

if TYPE_CHECKING:
    from unweave_app.panels.model.editor import ModelEditor

_PREFERRED_SIZE = QSize(1440, 880)
_FRAME_SIZE = QSize(8, 40)
"""Room left on a small screen for the borders and the title bar."""
_DOCK_WIDTHS = [225, 350, 350]
"""In pixels, of Sources, Pan map and Details, until the user has a layout."""
_RIGHT_DOCK_HEIGHTS = [340, 380]


class Window(QMainWindow):
    """The panels and views around one `Session`. It gives the menus their `WindowServices`."""

    def __init__(self) -> None:
        super().__init__()
        self.session = Session(self)
        self.document = self.session.document
        self.results = self.session.results
        self.player = self.session.player
        self.dialog: QDialog | None = None
        theme.apply(theme.LIGHT if self.session.preferences.light_theme else theme.DARK)
        self.context = Context(session=self.session, parent=self, window=self)
        self.commands = Actions(self.context, self.menuBar())
        self.addToolBar(self.commands.toolbar)
        self._build_centre()
        self._build_docks()
        self._build_status_bar()
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(shipped_path("icon.svg"))))
        self.resize((self.screen().availableSize() - _FRAME_SIZE).boundedTo(_PREFERRED_SIZE))
        self.restoreGeometry(self.session.preferences.get("geometry", QByteArray))
        self._follow_session()

    def _follow_session(self) -> None:
        self.document.opened.connect(self._show_editor)
        self.session.removals.added.connect(self._show_removals)
        self.session.similar.worker.busy_changed.connect(self._show_removals)
        for signal in (
            self.document.history.indexChanged,
            self.document.history.cleanChanged,
            self.player.changed,
            self.session.pen.changed,
            self.session.exporting.busy_changed,
            self.session.viewport.selection_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _build_centre(self) -> None:
        self.banner = Banner(self.session.messages)
        self.tour = Tour(self.session)
        self.welcome = Welcome(self.commands["open"].trigger, self.commands["demo"].trigger)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self._build_editor())
        centre = column(self._pages, self.tour, self.banner, spacing=0)
        centre.setStretch(0, 1)
        self.setCentralWidget(holder(centre))

    def _build_editor(self) -> QWidget:
        self.overview = Overview(self.session)
        self.spectrogram = Canvas(self.session)
        self.lanes = Lanes(self.session)
        self.pen_bar = PenBar(self.session, self.commands)
        self.display = DisplayBar(self.session)
        editor = column(
            self.pen_bar, self.overview, self.spectrogram, self.lanes, self.display, spacing=1
        )
        editor.setStretchFactor(self.spectrogram, 1)
        return holder(editor)

    def _build_status_bar(self) -> None:
        self.transport = Transport(self.session, self.commands)
        self.statusBar().addWidget(self.transport, 1)
        self.statusBar().setSizeGripEnabled(False)

    def _build_sources_panel(self) -> None:
        self.takes = TakesBar(self.session)
        self.cost = CostPlot(self.results.worker)
        self.set_up = menu_button(
            "Set up", self.commands.menus["Set Up"], "Start from a ready-made list of sources"
        )
        add_buttons = holder(row(action_button(self.commands["add"]), self.set_up, None))
        self.first_guess = FirstGuessSection(self.session, self.commands["get_model"].trigger)
        self.sources = SourcesPanel(
            self.session, add_buttons, self.first_guess, self.takes, self.cost
        )

    def _build_details(self) -> None:
        self.stem = StemSection(self.document, self.commands)
        self.position = PositionSection(self.document)
        self.sound = SoundSection(self.session, self.commands["advanced"].trigger)
        self.settings = SettingsPanel(self.session)
        self.guides = GuidesSection(self.session, self.commands.menus["Add a Guide"])
        self.tabs = QTabWidget(documentMode=True)
        inspector = Inspector(self.document, self.sound, self.guides, self.position, self.stem)
        self.tabs.addTab(scrolling(inspector), "Source")
        self.tabs.addTab(scrolling(self.settings), "Method")
        self.removals = RemovalsPanel(self.session, self.commands)
        self.tabs.addTab(scrolling(self.removals), "Remove")

    def _build_docks(self) -> None:
        self._build_sources_panel()
        self.pan_panel = PanMapPanel(self.session)
        self.panmap = self.pan_panel.map
        self._build_details()
        self._docks = [
            self._dock("Sources", self.sources, Qt.DockWidgetArea.LeftDockWidgetArea),
            self._dock("Pan map", self.pan_panel, Qt.DockWidgetArea.RightDockWidgetArea),
            self._dock("Details", self.tabs, Qt.DockWidgetArea.RightDockWidgetArea),
        ]

    def _dock(self, title: str, content: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setWidget(content)
        dock.setFeatures(
            QDockWidget.DockWidgetFeature.DockWidgetMovable
            | QDockWidget.DockWidgetFeature.DockWidgetClosable
        )
        self.addDockWidget(area, dock)
        self.commands.menus["View"].addAction(dock.toggleViewAction())
        dock.hide()
        return dock

    @cached_property
    def model_editor(self) -> "ModelEditor":
        """The Advanced Model window, loaded and built when it is first needed."""
        from unweave_app.panels.model.editor import ModelEditor

        editor = ModelEditor(self.session, self)
        editor.addActions([self.commands[name] for name in ("undo", "redo", "separate", "play")])
        return editor

    def show_model_editor(self) -> None:
        self.model_editor.show()

    def set_theme(self, *, light: bool) -> None:
        self.session.preferences.light_theme = light
        theme.apply(theme.LIGHT if light else theme.DARK)
        self.commands.repaint_icons()
        for button in self.findChildren(QToolButton):
            if picture := button.property("picture"):
                button.setIcon(theme.icon(picture))

    def show_dialog(self, dialog: QDialog) -> None:
        """Open a dialog in place of the last one, without waiting for it."""
        if self.dialog:
            self.dialog.deleteLater()
        self.dialog = dialog
        dialog.open()

    def open_paths(self, paths: Sequence[Path]) -> None:
        """One file opens. Several, or a folder, go to the queue."""
        if len(paths) > 1 or os.path.isdir(paths[0]):
            self.show_dialog(QueueDialog(self.session, [path.absolute() for path in paths], self))
        else:
            opening.open_path(self.context, paths[0])

    def finish_typing(self) -> None:
        """Commit the name or number that is being typed, so that a command sees it."""
        if isinstance(field := self.focusWidget(), QLineEdit | QAbstractSpinBox):
            field.clearFocus()

    def abandon_gesture(self) -> bool:
        """Drop the drag that is under way. Returns whether there was one."""
        return any(view.abandon() for view in (self.panmap, self.spectrogram, self.lanes))

    def _show_editor(self) -> None:
        if self._pages.currentWidget() is self.welcome:
            self._pages.setCurrentIndex(1)
            for dock in self._docks:
                dock.show()
            self.resizeDocks(self._docks, _DOCK_WIDTHS, Qt.Orientation.Horizontal)
            self.resizeDocks(self._docks[1:], _RIGHT_DOCK_HEIGHTS, Qt.Orientation.Vertical)
            self.restoreState(self.session.preferences.get("layout", QByteArray))
        self.spectrogram.setFocus()

    def _show_removals(self) -> None:
        self._docks[-1].show()
        self.tabs.setCurrentIndex(self.tabs.count() - 1)

    def _refresh(self) -> None:
        document = self.document
        # Qt puts its sign for unsaved changes at [*], unless that is doubled.
        name = (document.path or document.project.audio).name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name}[*] - Unweave" if document.is_open else "Unweave[*]")
        self.setWindowModified(not document.history.isClean())
        self.commands.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        self.open_paths(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.finish_typing()
        if not self._may_close():
            event.ignore()
            return
        self.session.preferences.set("geometry", self.saveGeometry())
        if self.document.is_open:
            self.session.preferences.set("layout", self.saveState())
        self.session.autosave.discard()
        self.session.stop()

    def _may_close(self) -> bool:
        is_writing = self.session.exporting.busy
        if is_writing and not ask(self, "Files are still being written.", "Stop and close"):
            return False
        return saving.may_close(self.context)
