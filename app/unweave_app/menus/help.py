"""The Help menu."""

from PySide6.QtGui import QKeySequence

from unweave import __version__
from unweave_app import desktop
from unweave_app.menus import opening
from unweave_app.menus.context import Context, always
from unweave_app.menus.menu import Menu
from unweave_app.panels.tables import TableDialog

_MOUSE_GESTURES = [
    ("Zoom in time", "Wheel"),
    ("Zoom in frequency", "Ctrl+wheel"),
    ("Scroll", "Shift+wheel, middle button, arrows"),
    ("Paint the opposite", "Ctrl, or drag with the right button"),
    ("See what can be done here", "Right-click"),
    ("Move the playhead; select a time", "Click on the ruler; drag on it"),
    ("Rename a source", "Double-click it"),
    ("Loop a stretch", "Drag on the waveform at the top"),
    ("Move an edge of the loop", "Drag it on the ruler; with Shift, it snaps to no attack"),
    ("Say that a source is silent", "Drag in its lane, at the bottom"),
    ("Hear one place", "Hold on the pan map while playing"),
    ("Lock or widen a marker", "Double-click it, or turn the wheel"),
]
_CREDITS = [
    ("GEM", "Ozerov, Vincent, Bimbot and Févotte"),
    ("PROJET", "FitzGerald, Liutkus and Badeau"),
    ("FS-HMM", "Ozerov, Févotte and Charbit"),
    ("Time-domain VEM", "Leglaive, Badeau and Richard"),
    ("Instrument sounds", "FluidR3 and MuseScore General (MIT)"),
    ("Voices for training", "Asterisk core sounds (CC BY-SA, CC BY)"),
    ("Icons", "Material Design Icons (Apache 2.0)"),
]

MENU = Menu("&Help")


@MENU.command(name="guide", title="&Guide", keys=["Shift+F1"], enabled=always)
def show_guide(context: Context) -> None:
    context.window.show_manual()


@MENU.command(name="keys", title="&Keys and Mouse", keys=["F1"], enabled=always)
def show_keys(context: Context) -> None:
    rows = list(_MOUSE_GESTURES)
    for action in context.window.commands.values():
        if shortcuts := action.shortcuts():
            keys = QKeySequence.listToString(shortcuts, QKeySequence.SequenceFormat.NativeText)
            rows.append((action.iconText(), keys))
    headings = ("To do this", "Press")
    context.window.show_dialog(TableDialog("Keys and mouse", headings, rows, context.parent))


@MENU.command(name="last_message", title="Show the Last &Message", enabled=always)
def show_last_message(context: Context) -> None:
    context.session.messages.repeat()


@MENU.command(name="tour", title="Guided &Tour", enabled=always)
def start_tour(context: Context) -> None:
    """Open the demo as if for the first time, which starts the tour."""
    context.session.preferences.set("toured", "")
    opening.open_path(context, opening.DEMO)


if desktop.CAN_REGISTER:

    @MENU.command(
        name="desktop",
        title="Open &Projects by Double-Click",
        tip="On Linux, this also adds Unweave to the applications menu",
        enabled=always,
    )
    def register_with_the_desktop(context: Context) -> None:
        context.session.messages.info(desktop.register())


@MENU.command(name="about", title="&About", enabled=always)
def show_about(context: Context) -> None:
    title = f"Unweave {__version__}, MIT licence"
    headings = ("Part", "With thanks to")
    context.window.show_dialog(TableDialog(title, headings, _CREDITS, context.parent))
