"""Labels and buttons."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
    QWidgetAction,
)

from unweave_app.theme import icon
from unweave_app.wording import tooltip


def label(text: str = "", *, style: str = "", wrap: bool = False) -> QLabel:
    """A plain-text label. ``style`` is ``faint``, ``heading`` or ``problem``."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if style:
        widget.setProperty(style, True)
    return widget


def clipped_label(text: str = "", *, style: str = "", wrap: bool = False) -> QLabel:
    """A label that takes the width it is given, so that a long text never widens its panel."""
    widget = label(text, style=style, wrap=wrap)
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


def describe(widget: QWidget, name: str, tip: str = "") -> None:
    """Give a widget its name for screen readers, and a tooltip, which defaults to the name."""
    widget.setAccessibleName(name)
    widget.setToolTip(tooltip(tip or name))


def button(text: str, on_click: Callable[[], object] | None = None, tip: str = "") -> QPushButton:
    """A push button that a click does not give the keyboard to, so that Space still plays."""
    widget = QPushButton(text, autoDefault=False)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if on_click:
        widget.clicked.connect(lambda: on_click())
    describe(widget, text, tip)
    return widget


def small_button(
    name: str, on_click: Callable[[], object], *, text: str = "", picture: str = ""
) -> QToolButton:
    """A flat button that shows a short ``text``, or the icon called ``picture``."""
    widget = QToolButton()
    widget.setText(text)
    if picture:
        widget.setIcon(icon(picture))
        widget.setProperty("picture", picture)
    widget.setProperty("outlined", bool(text))
    widget.clicked.connect(lambda: on_click())
    describe(widget, name)
    return widget


def action_button(action: QAction, *, with_text: bool = True) -> QToolButton:
    """A button that takes its icon, text and state from a menu's action."""
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setAccessibleName(action.iconText())
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setProperty("outlined", True)
    return widget


def menu_button(text: str, menu: QMenu, tip: str) -> QPushButton:
    """A button that opens a menu."""
    widget = button(text, tip=tip)
    widget.setMenu(menu)
    return widget


def popup_button(name: str, picture: str, menu: QMenu) -> QToolButton:
    """A flat button with an icon, that opens a menu."""
    widget = small_button(name, lambda: None, picture=picture)
    widget.setMenu(menu)
    widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return widget


def menu_of(content: QWidget, parent: QWidget) -> QMenu:
    """A menu that shows a widget in place of entries."""
    menu = QMenu(parent)
    entry = QWidgetAction(menu)
    entry.setDefaultWidget(content)
    menu.addAction(entry)
    return menu
