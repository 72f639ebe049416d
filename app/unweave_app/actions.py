"""Qt actions, menus and the toolbar, from the table of commands."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from unweave.errors import UnweaveError
from unweave_app.commands import MENUS, TOOLBAR, Command
from unweave_app.theme import icon
from unweave_app.wording import menu_text

if TYPE_CHECKING:
    from unweave_app.window import Window

_WITH_TEXT = ("open", "separate", "live", "export")


class Actions(dict[str, QAction]):
    """By the name of their command."""

    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window, self._playing = window, False
        self._commands = [command for menu in MENUS.values() for command in menu if command]
        self.menus: dict[str, QMenu] = {}
        for title, commands in MENUS.items():
            outer, _, title = title.rpartition("/")
            parent = self.menus[outer.replace("&", "")] if outer else window.menuBar()
            menu = self.menus[title.replace("&", "")] = parent.addMenu(title)
            for command in commands:
                menu.addAction(self._action(command)) if command else menu.addSeparator()
        self.toolbar = self._toolbar()
        self.recent, self.devices = QMenu("Open &Recent", window), QMenu("Output &Device", window)
        self.menus["File"].insertMenu(self["demo"], self.recent)
        self.menus["Play"].addMenu(self.devices)
        self.recent.aboutToShow.connect(self._list_recent)
        self.devices.aboutToShow.connect(self._list_devices)
        self.repaint_icons()

    def button(self, name: str) -> QToolButton:
        button = self.toolbar.widgetForAction(self[name])
        assert isinstance(button, QToolButton)
        return button

    def refresh(self) -> None:
        window, history = self._window, self._window.document.history
        for command in self._commands:
            self[command.name].setEnabled(bool(command.enabled(window)))
            if command.checked:
                self[command.name].setChecked(bool(command.checked(window)))
        self["undo"].setText(f"&Undo {history.undoText()}")
        self["redo"].setText(f"&Redo {history.redoText()}")
        if self._playing != window.player.playing:
            self._playing = window.player.playing
            self["play"].setIcon(icon("pause" if self._playing else "play"))

    def repaint_icons(self) -> None:
        for command in (command for command in self._commands if command.icon):
            self[command.name].setIcon(
                icon(command.icon, "white" if command.name == "separate" else None)
            )
        self._playing = False

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._window.session.preferences.recent():
            action = self.recent.addAction(menu_text(f"{path.name}  ({path.parent.name})"))
            action.triggered.connect(lambda _=False, path=path: self._window.files.open(path))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _list_devices(self) -> None:
        self.devices.clear()
        names, chosen = self._window.player.list_devices()
        for name in (None, *names):
            action = self.devices.addAction(menu_text(name or "The system's default"))
            action.setCheckable(True)
            action.setChecked(name == chosen)
            action.triggered.connect(
                lambda _=False, name=name: self._window.session.use_device(name)
            )
        if chosen and chosen not in names:
            missing = self.devices.addAction(menu_text(f"{chosen} (not available)"))
            missing.setCheckable(True)
            missing.setChecked(True)
            missing.setEnabled(False)

    def _action(self, command: Command) -> QAction:
        action = self[command.name] = QAction(command.title, self._window)
        keys = [QKeySequence(key) for key in command.keys.split(";") if key]
        action.setShortcuts(keys)
        action.setCheckable(command.checked is not None)
        action.setIconText(command.title.replace("&", "").rstrip("…"))
        key = f"  ({keys[0].toString(QKeySequence.SequenceFormat.NativeText)})" if keys else ""
        action.setToolTip((command.tip or action.iconText()) + key)
        action.triggered.connect(partial(self._run, command))
        return action

    def _run(self, command: Command, checked: bool = False) -> None:
        self._window.finish_typing()
        try:
            command.run(self._window)
        except UnweaveError as error:
            self._window.session.messages.error(str(error))
        self.refresh()

    def _toolbar(self) -> QToolBar:
        self.toolbar = toolbar = self._window.addToolBar("Toolbar")
        toolbar.setObjectName("toolbar")
        toolbar.setMovable(False)
        toolbar.setIconSize(QSize(22, 22))
        toolbar.toggleViewAction().setVisible(False)
        for name in TOOLBAR:
            toolbar.addAction(self[name]) if name else toolbar.addSeparator()
        for name in filter(None, TOOLBAR):
            self.button(name).setAccessibleName(self[name].iconText())
        for name in _WITH_TEXT:
            self.button(name).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button("separate").setProperty("primary", True)
        return toolbar
