"""Every command, declared once. The menus, the toolbar and the list of keys are made from this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QKeySequence

from unweave import __version__
from unweave.project import Setup, shipped_setups
from unweave_app import desktop, editing
from unweave_app.panels.export import ExportDialog
from unweave_app.panels.queue import QueueDialog
from unweave_app.panels.tables import TableDialog, evaluate
from unweave_app.panels.tracks import TracksDialog
from unweave_app.session import Session
from unweave_app.stem_import import import_stems
from unweave_app.tools import TOOLS
from unweave_app.tools.base import Tool

if TYPE_CHECKING:
    from unweave_app.window import Window

Test = Callable[["Window"], object]
_MOUSE = [
    ("Zoom in time", "Wheel"),
    ("Zoom in frequency", "Ctrl+wheel"),
    ("Scroll", "Shift+wheel, middle button, arrows"),
    ("Paint the opposite", "Right button"),
    ("Loop a stretch", "Drag on the waveform"),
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


def _is_open(window: "Window") -> bool:
    return window.document.is_open


def _always(window: "Window") -> bool:
    return True


def _has_stems(window: "Window") -> bool:
    return window.results.take is not None


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    run: Callable[["Window"], object]
    keys: str = ""
    """Separated by semicolons."""
    icon: str = ""
    enabled: Test = _is_open
    checked: Test | None = None
    tip: str = ""


def _set_up(setup: Setup, window: "Window") -> None:
    window.document.replace_sources("Set up sources", setup.applied_to(window.document.project))


def _escape(window: "Window") -> None:
    """The first of these that there is to cancel."""
    if any(view.abandon() for view in (window.panmap, window.spectrogram, window.lanes)):
        return
    session = window.session
    if session.viewport.selection or session.pen.grip.chosen:
        session.viewport.select(None)
        session.pen.set(chosen=None)
    else:
        session.cancel()


def _on_session(act: Callable[[Session], object]) -> Test:
    return lambda window: act(window.session)


def _tool(tool: type[Tool]) -> Command:
    return Command(
        tool.name,
        tool.title,
        lambda w: w.session.pen.set(tool=tool.name),
        tool.key,
        tool.icon,
        checked=lambda w: w.session.pen.grip.tool == tool.name,
        tip=f"{tool.title}: {tool.hint}",
    )


def _say_the_opposite(window: "Window") -> None:
    pen = window.session.pen
    pen.set(says="not here" if pen.grip.says == "here" else "here")


def _next_source(window: "Window", offset: int) -> None:
    document = window.document
    document.select(((document.selected or 0) + offset) % len(document.project.sources))


def _has_source(window: "Window") -> bool:
    return window.document.source is not None


def _has_selection(window: "Window") -> bool:
    return window.session.viewport.selection is not None


def _show_keys(window: "Window") -> None:
    native = QKeySequence.SequenceFormat.NativeText
    rows = [
        (a.iconText(), QKeySequence.listToString(a.shortcuts(), native))
        for a in window.commands.values()
        if a.shortcuts()
    ]
    window.show_dialog(
        TableDialog("Keys and mouse", ("To do this", "Press"), [*_MOUSE, *rows], window)
    )


def _tour(window: "Window") -> None:
    window.session.preferences.set("toured", "")
    window.files.open_demo()


def _install_entry(window: "Window") -> None:
    window.session.messages.info(
        f"Unweave is now in the applications menu ({desktop.install_entry()})."
    )


def _about(window: "Window") -> None:
    window.show_dialog(
        TableDialog(
            f"Unweave {__version__}, MIT licence", ("Part", "With thanks to"), _CREDITS, window
        )
    )


Menu = list[Command | None]
"""None is a separator."""

MENUS: dict[str, Menu] = {
    "&File": [
        Command(
            "open", "&Open…", lambda w: w.files.choose(), "Ctrl+O", "folder-open-outline", _always
        ),
        Command("demo", "Open the &Demo", lambda w: w.files.open_demo(), enabled=_always),
        None,
        Command(
            "save", "&Save Project", lambda w: w.files.save(), "Ctrl+S", "content-save-outline"
        ),
        Command("save_as", "Save Project &As…", lambda w: w.files.save_as(), "Ctrl+Shift+S"),
        Command(
            "save_copies",
            "Save a Copy &with Its Files…",
            lambda w: w.files.save_with_copies(),
            enabled=lambda w: _is_open(w) and not w.session.exporting.busy,
        ),
        None,
        Command(
            "tracks",
            "Audio Trac&ks…",
            lambda w: w.show_dialog(
                TracksDialog(w.document.recording.origin, w.files.use_tracks, w)
            ),
            enabled=lambda w: len(w.document.recording.origin.tracks) > 1,
        ),
        Command("labels", "Import &Labels…", lambda w: w.imports.labels()),
        Command("score", "Import a MIDI S&core…", lambda w: w.imports.score()),
        Command("import_stems", "Import S&tems…", lambda w: import_stems(w.session, w)),
        None,
        Command(
            "queue",
            "Separate Se&veral Files…",
            lambda w: w.show_dialog(QueueDialog(w.session, [], w)),
            enabled=_always,
        ),
        Command(
            "evaluate",
            "Score A&gainst True Stems…",
            lambda w: evaluate(w.session, w, w.show_dialog),
            enabled=_has_stems,
        ),
        Command(
            "export",
            "&Export…",
            lambda w: w.show_dialog(ExportDialog(w.session, w)),
            "Ctrl+E",
            "export-variant",
            lambda w: _has_stems(w) and not w.session.exporting.busy,
        ),
        None,
        Command("quit", "&Quit", lambda w: w.close(), "Ctrl+Q", enabled=_always),
    ],
    "&Edit": [
        Command(
            "undo",
            "&Undo",
            lambda w: w.document.history.undo(),
            "Ctrl+Z",
            "undo",
            lambda w: w.document.history.canUndo(),
        ),
        Command(
            "redo",
            "&Redo",
            lambda w: w.document.history.redo(),
            "Ctrl+Shift+Z;Ctrl+Y",
            "redo",
            lambda w: w.document.history.canRedo(),
        ),
        None,
        Command(
            "delete_mark",
            "&Delete Mark",
            _on_session(editing.delete_mark),
            "Delete;Backspace",
            enabled=_on_session(editing.has_chosen_mark),
        ),
        Command(
            "clear_marks",
            "C&lear This Source's Marks",
            _on_session(editing.clear_marks),
            enabled=_has_source,
        ),
        None,
        Command(
            "hear",
            "&Hear Selection",
            _on_session(editing.hear_selection),
            "Shift+Space",
            "ear-hearing",
            _has_selection,
            lambda w: w.player.auditioning,
            "Play only what is selected",
        ),
        Command(
            "assign",
            "&Assign to Source",
            _on_session(editing.assign_selection),
            "A",
            "check",
            _has_selection,
            tip="Mark the selection as the selected source",
        ),
        Command(
            "only",
            "Separate &Only This",
            _on_session(editing.limit_to_selection),
            "",
            "crop",
            lambda w: _has_selection(w) or w.document.project.settings.time,
            lambda w: w.document.project.settings.time,
            "Separate only the selected stretch of time",
        ),
        None,
        Command("escape", "&Cancel", _escape, "Esc", enabled=_always),
    ],
    "&Tools": [
        *map(_tool, TOOLS.values()),
        None,
        Command(
            "not_here",
            "Say “&Not Here”",
            _say_the_opposite,
            "N",
            checked=lambda w: w.session.pen.grip.says != "here",
        ),
    ],
    "&Sources": [
        Command(
            "add",
            "&Add",
            lambda w: w.document.add_source(),
            "Ctrl+N",
            "plus",
            tip="Add a source that has no place on the pan map",
        ),
        Command("find", "&Find Sources", _on_session(editing.find_sources), "Ctrl+F"),
        Command(
            "delete_source",
            "&Delete Source",
            _on_session(editing.delete_source),
            "Ctrl+Delete",
            enabled=_has_source,
        ),
        Command(
            "next_source",
            "Select the &Next",
            lambda w: _next_source(w, 1),
            "Ctrl+Down",
            enabled=_has_source,
        ),
        Command(
            "previous_source",
            "Select the &Previous",
            lambda w: _next_source(w, -1),
            "Ctrl+Up",
            enabled=_has_source,
        ),
        Command(
            "split",
            "Sp&lit",
            _on_session(editing.split_source),
            "",
            "source-fork",
            _has_source,
            tip="Divide this stem further, and leave the others untouched",
        ),
        Command(
            "advanced",
            "Ad&vanced Model…",
            lambda w: w.model_editor.show(),
            "Ctrl+M",
            enabled=_has_source,
        ),
        None,
        Command(
            "separate",
            "&Separate",
            lambda w: w.results.separate(),
            "Ctrl+Return",
            "call-split",
            lambda w: w.document.project.sources,
        ),
        Command(
            "live",
            "L&ive",
            lambda w: w.results.set_live(not w.results.live),
            "Ctrl+Shift+Return",
            "flash",
            checked=lambda w: w.results.live,
            tip="Separate again after every edit, the loop or the view first",
        ),
        Command(
            "previous_take", "Previous Take", lambda w: w.results.step(-1), "[", enabled=_has_stems
        ),
        Command("next_take", "Next Take", lambda w: w.results.step(1), "]", enabled=_has_stems),
    ],
    "&Sources/Set &Up": [
        Command(f"setup_{name}", setup.title, partial(_set_up, setup))
        for name, setup in shipped_setups().items()
    ],
    "&Sources/Add a &Guide": [
        Command(
            "example_here",
            "It Is &Alone in the Selection",
            lambda w: w.imports.example_here(),
            enabled=lambda w: _has_source(w) and _has_selection(w),
        ),
        Command(
            "example_files",
            "&Examples from Files…",
            lambda w: w.imports.example_files(),
            enabled=_has_source,
        ),
        Command(
            "saved_model", "A Saved &Model…", lambda w: w.imports.saved_model(), enabled=_has_source
        ),
        Command(
            "save_model",
            "Sa&ve Its Examples as a Model…",
            lambda w: w.imports.save_model(),
            enabled=lambda w: w.document.source and w.document.source.examples,
        ),
        None,
        Command(
            "melody", "&Suggest a Melody", lambda w: w.imports.suggest_melody(), enabled=_has_source
        ),
        Command(
            "pitch_file",
            "&Pitch Track or Note List…",
            lambda w: w.imports.pitch(),
            enabled=_has_source,
        ),
        Command("score_track", "MI&DI Score…", lambda w: w.imports.score(), enabled=_has_source),
        Command("hum", "&Hum It…", lambda w: w.imports.hum(), enabled=_has_source),
        None,
        Command(
            "reference", "A &Rough Version…", lambda w: w.imports.reference(), enabled=_has_source
        ),
        Command(
            "response",
            "Its &Impulse Response…",
            lambda w: w.imports.response(),
            enabled=_has_source,
        ),
    ],
    "&Play": [
        Command("play", "&Play or Pause", lambda w: w.player.toggle(), "Space", "play"),
        Command("rewind", "Go to the &Start", lambda w: w.player.seek(0), "Home", "skip-previous"),
        Command("back", "&Back 2 Seconds", lambda w: w.player.seek(w.player.position - 2), ","),
        Command(
            "forward", "&Forward 2 Seconds", lambda w: w.player.seek(w.player.position + 2), "."
        ),
        Command(
            "loop",
            "&Loop",
            lambda w: w.player.set_loop(not w.player.looping, w.player.loop_range),
            "Ctrl+L",
            "repeat",
            checked=lambda w: w.player.looping,
        ),
        None,
        Command(
            "stems",
            "Hear the S&tems",
            lambda w: w.player.hear_stems(not w.player.hears_stems),
            "X",
            enabled=_has_stems,
            checked=lambda w: w.player.hears_stems,
        ),
    ],
    "&View": [
        Command(
            "zoom_in",
            "Zoom &In",
            lambda w: w.session.viewport.zoom(1.6),
            "Ctrl++;Ctrl+=",
            "magnify-plus-outline",
        ),
        Command(
            "zoom_out",
            "Zoom &Out",
            lambda w: w.session.viewport.zoom(1 / 1.6),
            "Ctrl+-",
            "magnify-minus-outline",
        ),
        Command(
            "zoom_all",
            "Show &All",
            lambda w: w.session.viewport.show_all(),
            "Ctrl+0",
            "fit-to-screen-outline",
        ),
        None,
        Command(
            "light",
            "&Light Theme",
            lambda w: w.set_theme(not w.is_light),
            enabled=_always,
            checked=lambda w: w.is_light,
        ),
        None,
    ],
    "&Help": [
        Command("keys", "&Keys and Mouse", _show_keys, "F1", enabled=_always),
        Command("tour", "Guided &Tour", _tour, enabled=_always),
        *[Command("desktop", "Add to the Applications &Menu", _install_entry, enabled=_always)]
        * desktop.HAS_ENTRIES,
        Command("about", "&About", _about, enabled=_always),
    ],
}

TOOLBAR = [
    "open", "save", None, "undo", "redo", None, *TOOLS, None,
    "zoom_in", "zoom_out", "zoom_all", None, "separate", "live", None, "export",
]  # fmt: skip
