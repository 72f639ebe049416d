"""Qt's actions and menu bar, made from the declared menus."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from unweave.errors import UnweaveError
from unweave_app.document.messages import Offer
from unweave_app.menus import edit, file, help, play, remove, sources, tasks, tools, view
from unweave_app.menus.context import Context
from unweave_app.menus.menu import Command, Listing, Menu, Separator
from unweave_app.theme import icon
from unweave_app.wording import menu_text

_MENUS = (
    file.MENU,
    edit.MENU,
    tasks.MENU,
    tools.MENU,
    remove.MENU,
    sources.MENU,
    play.MENU,
    view.MENU,
    help.MENU,
)
_PRIMARY_BUTTON = "export"
"""It has the accent colour, so its icon is white in both themes."""


class Actions(dict[str, QAction]):
    """Every action, by the name of its command, in the order of the menus."""

    def __init__(self, context: Context, menu_bar: QMenuBar) -> None:
        super().__init__()
        self._context = context
        self._commands: list[Command] = []
        self._shows_pause_icon = False
        self.menus: dict[str, QMenu] = {}
        """Menus and submenus, by their titles without the ampersand."""
        for menu in _MENUS:
            self._add_menu(menu, menu_bar)
        self.popup = QMenu(context.parent)
        self.repaint_icons()

    def refresh(self) -> None:
        """Enable, tick and title each action as the session now calls for."""
        context = self._context
        for command in self._commands:
            self[command.name].setEnabled(command.enabled(context))
            if command.checked:
                self[command.name].setChecked(command.checked(context))
        history = context.document.history
        self["undo"].setText(f"&Undo {menu_text(history.undoText())}")
        self["redo"].setText(f"&Redo {menu_text(history.redoText())}")
        if self._shows_pause_icon != context.player.playing:
            self._shows_pause_icon = context.player.playing
            self["play"].setIcon(icon("pause" if self._shows_pause_icon else "play"))

    def pop_up(self, entries: Sequence[str | Offer], where: QPoint) -> None:
        """Show a right-click's menu, of those of these commands that can run now."""
        self.refresh()
        self.popup.clear()
        for entry in entries:
            if isinstance(entry, Offer):
                self.popup.addAction(entry.title).triggered.connect(
                    lambda _=False, act=entry.act: act()
                )
            elif self[entry].isEnabled():
                self.popup.addAction(self[entry])
        self.popup.popup(where)

    def repaint_icons(self) -> None:
        """Draw every icon in the colours of the current theme."""
        for command in self._commands:
            if command.icon:
                colour = "white" if command.name == _PRIMARY_BUTTON else None
                self[command.name].setIcon(icon(command.icon, colour))
        self._shows_pause_icon = False

    def _add_menu(self, declared: Menu, parent: QMenu | QMenuBar) -> None:
        menu = self._add_empty_menu(declared.title, parent)
        for entry in declared.entries:
            match entry:
                case Command():
                    menu.addAction(self._make_action(entry))
                case Separator():
                    menu.addSeparator()
                case Menu():
                    self._add_menu(entry, menu)
                case Listing():
                    submenu = self._add_empty_menu(entry.title, menu)
                    submenu.aboutToShow.connect(partial(self._refill, entry, submenu))

    def _add_empty_menu(self, title: str, parent: QMenu | QMenuBar) -> QMenu:
        menu = parent.addMenu(title)
        self.menus[title.replace("&", "")] = menu
        return menu

    def _refill(self, listing: Listing, menu: QMenu) -> None:
        menu.clear()
        listing.fill(self._context, menu)

    def _make_action(self, command: Command) -> QAction:
        action = QAction(command.title, self._context.parent)
        shortcuts = [QKeySequence(key) for key in command.keys]
        action.setShortcuts(shortcuts)
        action.setCheckable(command.checked is not None)
        action.setIconText(command.title.replace("&", "").rstrip("…"))
        tip = command.tip or action.iconText()
        if shortcuts:
            tip += f"  ({shortcuts[0].toString(QKeySequence.SequenceFormat.NativeText)})"
        action.setToolTip(tip)
        action.triggered.connect(partial(self._run, command))
        self[command.name] = action
        self._commands.append(command)
        return action

    def _run(self, command: Command, checked: bool = False) -> None:
        self._context.window.finish_typing()
        try:
            command.run(self._context)
        except UnweaveError as error:
            self._context.session.messages.error(str(error))
        self.refresh()
