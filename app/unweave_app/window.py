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
from unweave_app.actions import Actions
from unweave_app.document.document import Document
from unweave_app.document.results import Results
from unweave_app.files import Files
from unweave_app.imports import Imports
from unweave_app.panels.banner import Banner
from unweave_app.panels.display import DisplayBar
from unweave_app.panels.guides import GuidesSection
from unweave_app.panels.inspector import Inspector
from unweave_app.panels.panmap import PanMapPanel
from unweave_app.panels.pen import PenBar
from unweave_app.panels.position import PositionSection
from unweave_app.panels.queue import QueueDialog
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
from unweave_app.playback.player import Player
from unweave_app.session import Session
from unweave_app.views.canvas import Canvas
from unweave_app.views.cost import CostPlot
from unweave_app.views.lanes import Lanes
from unweave_app.views.overview import Overview

if TYPE_CHECKING:
    from unweave_app.panels.model.editor import ModelEditor


class Window(QMainWindow):
    session: Session
    document: Document
    results: Results
    player: Player
    files: Files
    imports: Imports

    def __init__(self) -> None:
        super().__init__()
        self.session = session = Session(self)
        theme.apply(theme.LIGHT if self.is_light else theme.DARK)
        self.document, self.results, self.player = session.document, session.results, session.player
        self.files = Files(session, self)
        self.imports = Imports(session, self, self.show_dialog)
        self.commands = Actions(self)
        self.dialog: QDialog | None = None
        self._build_centre()
        self._build_docks()
        self.transport = Transport(session, self.commands)
        self.statusBar().addWidget(self.transport, 1)
        self.statusBar().setSizeGripEnabled(False)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(shipped_path("icon.svg"))))
        self.resize((self.screen().availableSize() - QSize(8, 40)).boundedTo(QSize(1440, 880)))
        self.restoreGeometry(session.preferences.get("geometry", QByteArray))
        self.document.opened.connect(self._show_editor)
        for signal in (
            self.document.history.indexChanged,
            self.document.history.cleanChanged,
            self.player.changed,
            session.pen.changed,
            session.exporting.busy_changed,
            session.viewport.selection_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _build_centre(self) -> None:
        session = self.session
        self.banner, self.tour = Banner(session.messages), Tour(session)
        self.welcome = Welcome(self.files.choose, self.files.open_demo)
        self.overview, self.spectrogram = Overview(session), Canvas(session)
        self.lanes, self.pen_bar = Lanes(session), PenBar(session, self.commands)
        self.display = DisplayBar(session)
        editor = column(
            self.pen_bar, self.overview, self.spectrogram, self.lanes, self.display, spacing=1
        )
        editor.setStretchFactor(self.spectrogram, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(holder(editor))
        centre = column(self._pages, self.tour, self.banner, spacing=0)
        centre.setStretch(0, 1)
        self.setCentralWidget(holder(centre))

    def _build_docks(self) -> None:
        session, document = self.session, self.document
        self.takes, self.stem = TakesBar(session), StemSection(document, self.commands)
        self.cost = CostPlot(self.results.worker)
        self.set_up = menu_button(
            "Set up", self.commands.menus["Set Up"], "Start from a ready-made list of sources"
        )
        adding = holder(row(action_button(self.commands["add"]), self.set_up, None))
        self.sources = SourcesPanel(session, adding, self.takes, self.cost)
        self.pan_panel = PanMapPanel(session)
        self.panmap = self.pan_panel.map
        self.position = PositionSection(document)
        self.sound = SoundSection(session, self.commands["advanced"].trigger)
        self.settings = SettingsPanel(session)
        self.guides = GuidesSection(session, self.commands.menus["Add a Guide"])
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(
            scrolling(Inspector(document, self.sound, self.guides, self.position, self.stem)),
            "Source",
        )
        self.tabs.addTab(scrolling(self.settings), "Method")
        left, right = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
        self._docks = [
            self._dock("Sources", self.sources, left),
            self._dock("Pan map", self.pan_panel, right),
            self._dock("Details", self.tabs, right),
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
        from unweave_app.panels.model.editor import ModelEditor

        editor = ModelEditor(self.session, self)
        editor.addActions([self.commands[name] for name in ("undo", "redo", "separate", "play")])
        return editor

    @property
    def is_light(self) -> bool:
        return bool(self.session.preferences.get("theme", str) == "light")

    def set_theme(self, light: bool) -> None:
        self.session.preferences.set("theme", "light" if light else "dark")
        theme.apply(theme.LIGHT if light else theme.DARK)
        self.commands.repaint_icons()
        for button in self.findChildren(QToolButton):
            if picture := button.property("picture"):
                button.setIcon(theme.icon(picture))

    def show_dialog(self, dialog: QDialog) -> None:
        if self.dialog:
            self.dialog.deleteLater()
        self.dialog = dialog
        dialog.open()

    def open_paths(self, paths: Sequence[Path]) -> None:
        """One file opens. Several, or a folder, go to the queue."""
        if len(paths) > 1 or os.path.isdir(paths[0]):
            self.show_dialog(QueueDialog(self.session, [path.absolute() for path in paths], self))
        else:
            self.files.open(paths[0])

    def finish_typing(self) -> None:
        """A command must see the name or number that is being typed."""
        if isinstance(field := self.focusWidget(), QLineEdit | QAbstractSpinBox):
            field.clearFocus()

    def _show_editor(self) -> None:
        if self._pages.currentIndex() == 0:
            self._pages.setCurrentIndex(1)
            for dock in self._docks:
                dock.show()
            self.resizeDocks(self._docks, [225, 350, 350], Qt.Orientation.Horizontal)
            self.resizeDocks(self._docks[1:], [340, 380], Qt.Orientation.Vertical)
            self.restoreState(self.session.preferences.get("layout", QByteArray))
        self.spectrogram.setFocus()

    def _refresh(self) -> None:
        document = self.document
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
        if (
            self.session.exporting.busy
            and not ask(self, "Files are still being written.", "Stop and close")
        ) or not self.files.may_close():
            event.ignore()
            return
        self.session.preferences.set("geometry", self.saveGeometry())
        if self.document.is_open:
            self.session.preferences.set("layout", self.saveState())
        self.session.autosave.discard()
        self.session.stop()
