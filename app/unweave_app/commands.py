"""Every command, declared once. The menus, the toolbar and the list of keys are made from this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from unweave.project.setups import Setup, setups
from unweave_app.document import edits
from unweave_app.panels.export import ExportDialog

if TYPE_CHECKING:
    from unweave_app.window import Window

Test = Callable[["Window"], object]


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


def _delete_source(window: "Window") -> None:
    if source := window.document.source:
        window.document.edit("Delete source", edits.removed(window.document.project, source.name))


def _set_up(setup: Setup, window: "Window") -> None:
    window.document.replace_sources("Set up sources", setup.applied_to(window.document.project))


def _escape(window: "Window") -> None:
    if not window.panmap.abandon():
        window.session.cancel()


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
        None,
        Command(
            "export",
            "&Export…",
            lambda w: w.show_dialog(ExportDialog(w.session, w)),
            "Ctrl+E",
            "export-variant",
            _has_stems,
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
        Command("escape", "&Cancel", _escape, "Esc", enabled=_always),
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
        Command(
            "delete_source",
            "&Delete Source",
            _delete_source,
            "Ctrl+Delete",
            enabled=lambda w: w.document.source,
        ),
        Command(
            "advanced",
            "Ad&vanced Model…",
            lambda w: w.model_editor.show(),
            "Ctrl+M",
            enabled=lambda w: w.document.source,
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
    ],
    "&Sources/Set &Up": [
        Command(f"setup_{name}", setup.title, partial(_set_up, setup))
        for name, setup in setups().items()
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
    ],
}

TOOLBAR = [
    "open",
    "save",
    None,
    "undo",
    "redo",
    None,
    "zoom_in",
    "zoom_out",
    "zoom_all",
    None,
    "separate",
    None,
    "export",
]
