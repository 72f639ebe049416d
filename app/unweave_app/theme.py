"""Colours and icons."""

from dataclasses import dataclass

import qtawesome
from PySide6.QtGui import QColor, QIcon, QPalette, qGray
from PySide6.QtWidgets import QApplication

from unweave.runtime import shipped_path

SOURCE_COLOURS = (
    "#e69f00",  # orange
    "#56b4e9",  # sky blue
    "#1fb58b",  # bluish green
    "#e07bb5",  # reddish purple
    "#f0e442",  # yellow
    "#e8602c",  # vermilion
    "#7f8cff",  # blue
    "#c9c9c9",  # grey
)
"""After Okabe and Ito's palette for colour-blind readers, lightened for a dark plot."""
PLOT = "#0b0e14"
PLOT_TEXT = "#9aa5b8"
ACCENT = "#3b7de0"
SEPARATOR_PIXELS = 4
"""Between two panels."""


@dataclass(frozen=True)
class Theme:
    """The colours of everything but the plots, which are always dark."""

    window: str
    base: str
    """Behind fields and lists."""
    button: str
    line: str
    text: str
    faint: str
    link: str
    lead: str
    """Behind the next step."""


DARK = Theme(
    window="#1d2129",
    base="#14171d",
    button="#2b313c",
    line="#3b4352",
    text="#e3e7ee",
    faint="#8791a3",
    link="#8ab8ff",
    lead="#213a61",
)
LIGHT = Theme(
    window="#eef0f4",
    base="#ffffff",
    button="#fafbfc",
    line="#c3c9d4",
    text="#1b2029",
    faint="#6a7383",
    link="#1a56b0",
    lead="#d3e2fa",
)

_STYLE_SHEET = """
QToolBar {{ border: none; spacing: 2px; padding: 1px 3px; }}
QMainWindow::separator {{ width: {separator}px; height: {separator}px; }}
QToolButton::menu-indicator {{ image: none; }}
QToolButton {{ border: 1px solid transparent; border-radius: 4px; padding: 3px; }}
QToolButton:hover, QToolButton:focus {{ background: {button}; border-color: {line}; }}
QToolButton:checked {{ background: {accent}; color: white; }}
QToolButton[outlined="true"]:!checked {{ border-color: {line}; }}
QToolButton[primary="true"], QPushButton[primary="true"] {{
    border: none; border-radius: 4px; padding: 4px 10px; }}
QToolButton[primary="true"]:enabled, QPushButton[primary="true"]:enabled {{
    background: {accent}; color: white; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QDockWidget::title {{ background: {base}; padding: 2px 8px; }}
QLabel[faint="true"] {{ color: {faint}; }}
QLabel[problem="true"] {{ color: #e5534b; }}
QLabel[heading="true"] {{ font-weight: bold; padding-top: 2px; }}
QFrame[card="true"] {{ border: 1px solid {line}; border-radius: 6px; }}
QFrame[card="true"][chosen="true"] {{ border-color: {accent}; background: {button}; }}
QFrame[lead="true"] {{ background: {lead}; border-radius: 4px; }}
QCheckBox::indicator:unchecked, QListView::indicator:unchecked {{
    border: 1px solid {faint}; background: {base}; }}
QCheckBox::indicator:checked, QListView::indicator:checked {{
    border: 1px solid {faint}; background: {accent}; image: url("{tick}"); }}
QCheckBox::indicator, QListView::indicator {{ width: 12px; height: 12px; }}
QPushButton[link="true"] {{ border: none; color: {link}; padding: 3px; }}
QPushButton[link="true"]:hover, QPushButton[link="true"]:focus {{ background: {button}; }}
QScrollBar[slim="true"] {{ height: 8px; background: {plot}; }}
QScrollBar[slim="true"]::handle {{ background: {line}; border-radius: 3px; min-width: 24px; }}
QScrollBar[slim="true"]::add-line, QScrollBar[slim="true"]::sub-line {{ width: 0; }}
QScrollBar[slim="true"]::add-page, QScrollBar[slim="true"]::sub-page {{ background: none; }}
QMenu {{ border: 1px solid {line}; background: {base}; padding: 3px; }}
QMenu::item:selected {{ background: {accent}; color: white; }}
QToolTip {{ background: {base}; color: {text}; border: 1px solid {line}; padding: 4px; }}
"""


def apply(theme: Theme) -> None:
    """Give the whole application this theme's palette, unless it has it already."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.property("theme") == theme.window:
        return
    application.setProperty("theme", theme.window)
    application.setStyle("Fusion")
    application.setPalette(_palette(theme))


def style_sheet(theme: Theme) -> str:
    """For a window that has been built. Under a style sheet, Qt styles a widget again each time
    that it is put into another, which doubles the time that building takes."""
    tick = shipped_path("tick.svg").as_posix()
    values = {"accent": ACCENT, "plot": PLOT, "tick": tick, "separator": SEPARATOR_PIXELS}
    return _STYLE_SHEET.format(**values, **vars(theme))


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.button), QColor(theme.window))
    text_roles = (role.WindowText, role.Text, role.ButtonText)
    colours = dict.fromkeys(text_roles, theme.text) | {
        role.Base: theme.base,
        role.AlternateBase: theme.window,
        role.PlaceholderText: theme.faint,
        role.Highlight: ACCENT,
        role.Accent: ACCENT,
        role.Link: theme.link,
        role.HighlightedText: "#ffffff",
    }
    for key, colour in colours.items():
        palette.setColor(key, QColor(colour))
    for key in text_roles:
        palette.setColor(QPalette.ColorGroup.Disabled, key, QColor(theme.faint))
    return palette


def icon(name: str, colour: str | None = None) -> QIcon:
    """A Material Design icon, in the colour of text unless another is given."""
    ink = colour or QApplication.palette().text().color().name()
    result: QIcon = qtawesome.icon(f"mdi6.{name}", color=ink, color_on=colour or "white")
    return result


def ink_on(colour: str) -> str:
    """Black or white, whichever can be read on this colour."""
    return "black" if qGray(QColor(colour).rgb()) > 110 else "white"


def faded(colour: str | QColor, opacity: float) -> QColor:
    """The colour with this opacity, from 0 to 1."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result
