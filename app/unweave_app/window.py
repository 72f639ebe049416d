"""The main window: it lays the parts out, and leaves the work to them."""

import os
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QDialog,
    QLineEdit,
    QMainWindow,
    QSplitter,
    QStackedWidget,
    QTabWidget,
    QToolButton,
)

from unweave.runtime import shipped_path
from unweave_app import theme
from unweave_app.document.described import has_microphones, is_undecided
from unweave_app.menus import opening, saving, tasks
from unweave_app.menus.actions import Actions
from unweave_app.menus.context import Context
from unweave_app.panels.banner import Banner
from unweave_app.panels.display import DisplaySettings, Readout, TimeScrollBar
from unweave_app.panels.docks import Docks
from unweave_app.panels.first_guess import FirstGuessSection
from unweave_app.panels.guides import GuidesSection
from unweave_app.panels.inspector import Inspector
from unweave_app.panels.keyboard import Keyboard
from unweave_app.panels.manual import ManualDialog
from unweave_app.panels.microphones import AmountSection, MicrophonesPanel
from unweave_app.panels.panmap import PanMapPanel
from unweave_app.panels.position import PositionSection
from unweave_app.panels.queue import QueueDialog
from unweave_app.panels.removals import RemovalsPanel
from unweave_app.panels.settings import SettingsPanel
from unweave_app.panels.sound import SoundSection
from unweave_app.panels.sources import SourcesPanel
from unweave_app.panels.speech import SpeechSection
from unweave_app.panels.stem import StemSection
from unweave_app.panels.takes import TakesPanel
from unweave_app.panels.task_chooser import TaskChooser
from unweave_app.panels.toolbar import Toolbar
from unweave_app.panels.transport import Transport
from unweave_app.panels.welcome import Welcome
from unweave_app.panels.widgets import (
    action_button,
    ask,
    column,
    holder,
    menu_of,
    popup_button,
    row,
    scrolling,
)
from unweave_app.session import Session
from unweave_app.views.canvas import Canvas
from unweave_app.views.lanes import Lanes
from unweave_app.views.overview import Overview

if TYPE_CHECKING:
    from unweave_app.panels.model.editor import ModelEditor

_PREFERRED_SIZE = QSize(1440, 880)
_FRAME_SIZE = QSize(8, 40)
"""Room left on a small screen for the borders and the title bar."""
_PICTURE_TO_LANES = (9, 1)
_REMOVE_TAB = 1
_METHOD_TAB = 3


class Window(QMainWindow):
    """The panels and views around one `Session`. It gives the menus their `WindowServices`."""

    def __init__(self) -> None:
        super().__init__()
        self.session = Session(self)
        self.document = self.session.document
        self.results = self.session.results
        self.player = self.session.player
        self.dialog: QDialog | None = None
        theme.apply(self._theme)
        self.context = Context(session=self.session, parent=self, window=self)
        self.commands = Actions(self.context, self.menuBar())
        self._build_bars()
        self._build_centre()
        self._build_docks()
        self.setStyleSheet(theme.style_sheet(self._theme))
        self._keyboard = Keyboard(self)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(shipped_path("icon.svg"))))
        self.resize((self.screen().availableSize() - _FRAME_SIZE).boundedTo(_PREFERRED_SIZE))
        self.restoreGeometry(self.session.preferences.get("geometry", QByteArray))
        self._follow_session()

    @property
    def _theme(self) -> theme.Theme:
        return theme.LIGHT if self.session.preferences.light_theme else theme.DARK

    def _follow_session(self) -> None:
        self.document.opened.connect(self._show_editor)
        self.session.menu_wanted.connect(self.commands.pop_up)
        self.document.changed.connect(self._choose_panels)
        self.document.changed.connect(self._show_places)
        self.session.removals.added.connect(self._show_removals)
        self.session.similar.worker.busy_changed.connect(self._show_removals)
        for signal in (
            self.document.history.indexChanged,
            self.document.history.cleanChanged,
            self.player.changed,
            self.session.pen.changed,
            self.session.notes.changed,
            self.session.notes.chose,
            self.session.reach.changed,
            self.session.viewport.display_changed,
            self.session.exporting.busy_changed,
            self.session.viewport.selection_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _build_bars(self) -> None:
        """One above and one below, each with a height that never changes."""
        menus = self.commands.menus
        self.toolbar = Toolbar(self.session, self.commands, menus["Task"])
        self.pen_bar = self.toolbar.pen
        self.addToolBar(self.toolbar)
        self.toolbar.hide()
        self.transport = Transport(self.session, self.commands, menus["Named Loops"])
        self.next_step = self.transport.next_step
        self.statusBar().addWidget(self.transport, 1)
        self.statusBar().setSizeGripEnabled(False)

    def _build_centre(self) -> None:
        self.welcome = Welcome(
            self.commands["open"].trigger,
            self.commands["demo"].trigger,
            self.session.preferences.recent(),
            partial(opening.open_path, self.context),
        )
        self.banner = Banner(self.session.messages)
        self.banner.float_over(self.welcome)
        self.overview = Overview(self.session)
        self.spectrogram = Canvas(self.session)
        self.lanes = Lanes(self.session)
        self.display = DisplaySettings(self.session)
        tip = "The picture's channel, axis, window, contrast and colours"
        self.display_button = popup_button(tip, "tune", menu_of(self.display, self))
        self.overview.put_in_the_margin(self.display_button)
        self.readout = Readout(self.session, self.overview)
        self.scrollbar = TimeScrollBar(self.session.viewport)
        self._splitter = QSplitter(
            Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=3
        )
        self._splitter.addWidget(self.spectrogram)
        self._splitter.addWidget(self.lanes)
        for index, share in enumerate(_PICTURE_TO_LANES):
            self._splitter.setStretchFactor(index, share)
        editor = column(self.overview, self._splitter, self.scrollbar, spacing=0)
        editor.setStretchFactor(self._splitter, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(holder(editor))
        self.setCentralWidget(self._pages)

    def _build_sources_panel(self) -> None:
        self.chooser = TaskChooser(self.session, self.commands)
        self.first_guess = FirstGuessSection(self.session, self.commands["get_model"].trigger)
        adding = row(action_button(self.commands["add"]), self.first_guess, None)
        adding.setStretch(1, 100)
        self.sources = SourcesPanel(self.session, self.chooser, holder(adding))

    def _build_details(self) -> None:
        self.stem = StemSection(self.session, self.commands)
        self.speech = SpeechSection(self.document)
        self.position = PositionSection(self.session)
        self.sound = SoundSection(self.session, self.commands["advanced"].trigger)
        self.settings = SettingsPanel(self.session)
        self.guides = GuidesSection(self.session, self.commands.menus["Add a Guide"])
        self.removals = RemovalsPanel(self.session, self.commands)
        self.bleed = AmountSection(self.session)
        self.takes = TakesPanel(self.session)
        sections = (self.bleed, self.speech, self.sound, self.stem, self.position, self.guides)
        self.inspector = Inspector(
            self.document, sections, (self.sound.details, self.position.numbers)
        )
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(scrolling(self.inspector), "Source")
        self.tabs.addTab(scrolling(self.removals), "Remove")
        self.tabs.addTab(self.takes, "Takes")
        self.tabs.addTab(scrolling(self.settings), "Method")

    def _build_docks(self) -> None:
        self._build_sources_panel()
        self.pan_panel = PanMapPanel(self.session, self._show_channels)
        self.panmap = self.pan_panel.map
        self.microphones = MicrophonesPanel(self.session)
        self._places = QStackedWidget()
        for panel in (self.pan_panel, self.microphones):
            self._places.addWidget(panel)
        self._build_details()
        menu = self.commands.menus["View"]
        self._docks = Docks(
            self, menu, sources=self.sources, pan_map=self._places, details=self.tabs
        )

    @cached_property
    def manual(self) -> ManualDialog:
        return ManualDialog(self)

    @cached_property
    def model_editor(self) -> "ModelEditor":
        """The Advanced Model window, loaded and built when it is first needed."""
        from unweave_app.panels.model.editor import ModelEditor

        editor = ModelEditor(self.session, self)
        editor.addActions([self.commands[name] for name in ("undo", "redo", "separate", "play")])
        return editor

    def show_model_editor(self) -> None:
        self.model_editor.show()

    def show_manual(self) -> None:
        self.manual.show()
        self.manual.raise_()

    def show_task(self) -> None:
        self.tabs.setCurrentIndex(_REMOVE_TAB if self.document.project.task == "remove" else 0)
        self.spectrogram.setFocus()

    def rename_source(self) -> None:
        self._docks.sources.show()
        self.sources.cards[self.document.selected or 0].rename()

    def reset_layout(self) -> None:
        self._docks.reset()
        self._share_the_height()

    def set_theme(self, *, light: bool) -> None:
        self.session.preferences.light_theme = light
        theme.apply(self._theme)
        self.setStyleSheet(theme.style_sheet(self._theme))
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
        """One file opens. Several, or a folder, go to the queue, which can open them as one."""
        if len(paths) > 1 or os.path.isdir(paths[0]):
            tasks.show_queue(self.context, [path.absolute() for path in paths])
        else:
            opening.open_path(self.context, paths[0])

    def finish_typing(self) -> None:
        """Commit the name or number that is being typed, so that a command sees it."""
        if isinstance(field := self.focusWidget(), QLineEdit | QAbstractSpinBox):
            field.clearFocus()

    def abandon_gesture(self) -> bool:
        """Drop the drag that is under way. Returns whether there was one."""
        views = (self.panmap, self.pan_panel.paths, self.spectrogram, self.lanes)
        return any(view.abandon() for view in views)

    def _show_editor(self) -> None:
        """For a recording that has just opened. Nothing of the last one stays."""
        if self._pages.currentWidget() is self.welcome:
            self._pages.setCurrentIndex(1)
            self.banner.float_over(self.spectrogram)
            self._docks.restore(self.session.preferences)
            self.toolbar.show()
            self._share_the_height()
        self._docks.pan_map.toggleViewAction().setEnabled(self.document.recording.channels > 1)
        self.takes.setCurrentIndex(0)
        if self.dialog and not isinstance(self.dialog, QueueDialog):
            self.dialog.close()
        if "model_editor" in vars(self):
            self.model_editor.close()
        self.show_task()

    def _share_the_height(self) -> None:
        self._splitter.setSizes([share * self.height() for share in _PICTURE_TO_LANES])

    def _choose_panels(self) -> None:
        """The first question needs the details' room, and removing that of the other two."""
        docks, project = self._docks, self.document.project
        only_removes = not (project.sources or is_undecided(project))
        docks.use(docks.pan_map, self.document.recording.channels > 1 and not only_removes)
        docks.use(docks.sources, not only_removes)
        docks.use(docks.details, not is_undecided(project))
        docks.make_room_for_sources(self.sources.needed_height())

    def _show_places(self) -> None:
        """Where sources have microphones, those take the pan map's place."""
        shows_microphones = has_microphones(self.document.project)
        self._places.setCurrentWidget(self.microphones if shows_microphones else self.pan_panel)
        for unused in (self.first_guess, self.sound.details):
            unused.setVisible(not shows_microphones)
        self._docks.pan_map.setWindowTitle("Microphones" if shows_microphones else "Pan map")

    def _show_removals(self) -> None:
        self._docks.details.show()
        self.tabs.setCurrentIndex(_REMOVE_TAB)

    def _show_channels(self) -> None:
        self._docks.details.show()
        self.tabs.setCurrentIndex(_METHOD_TAB)
        self.settings.channels.sound_in.setFocus()

    def _refresh(self) -> None:
        document = self.document
        # Qt puts its sign for unsaved changes at [*], unless that is doubled.
        name = (document.path or document.project.audio).name.replace("[*]", "[*][*]")
        if document.project.beside and not document.path:
            name += f" and {len(document.project.beside)} more"
        self.setWindowTitle(f"{name}[*] - Unweave" if document.is_open else "Unweave[*]")
        self.setWindowModified(not document.history.isClean())
        self.commands.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.document.is_open:
            self._docks.follow_the_width()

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
            self._docks.save(self.session.preferences)
        self.session.resuming.leave()
        self.session.autosave.discard()
        self.session.stop()

    def _may_close(self) -> bool:
        is_writing = self.session.exporting.busy
        if is_writing and not ask(self, "Files are still being written.", "Stop and close"):
            return False
        return saving.may_close(self.context)
