"""The File menu."""

from functools import partial
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtWidgets import QFileDialog, QMenu

import unweave
from unweave.formats import turns_as_labels, turns_as_rttm
from unweave.pipeline import with_stems_from
from unweave.project import PROJECT_SUFFIX, Project, TimeRange, copy_files_beside
from unweave.runtime import replacing
from unweave_app.document.turns import turns_of
from unweave_app.menus import guides, notes, opening, saving, table_import, tasks
from unweave_app.menus.context import Context, always, has_result, has_stems, is_open
from unweave_app.menus.menu import Menu
from unweave_app.panels.choosers import SOUNDS, choose_folder, suggested_folder
from unweave_app.panels.export import ExportDialog
from unweave_app.panels.tables import evaluate
from unweave_app.panels.tracks import TracksDialog
from unweave_app.panels.widgets import ask
from unweave_app.wording import menu_text

_TURN_FORMATS = {"Labels (*.txt)": ".txt", "RTTM (*.rttm)": ".rttm"}

MENU = Menu("&File")


@MENU.command(
    name="open", title="&Open…", keys=["Ctrl+O"], icon="folder-open-outline", enabled=always
)
def choose_and_open(context: Context) -> None:
    if path := context.choose_file("Open", f"Recordings and projects (*{PROJECT_SUFFIX} {SOUNDS})"):
        opening.open_path(context, path)


@MENU.command(
    name="open_microphones",
    title="Open &Microphones Together…",
    enabled=always,
    tip="Open several files of one performance as one recording, and remove their bleed",
)
def open_microphones(context: Context) -> None:
    tasks.choose_microphones(context)


@MENU.listing(title="Open &Recent")
def list_recent_files(context: Context, menu: QMenu) -> None:
    for path in context.session.preferences.recent():
        action = menu.addAction(menu_text(f"{path.name}  ({path.parent.name})"))
        action.triggered.connect(lambda _=False, path=path: opening.open_path(context, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)


@MENU.command(name="demo", title="Open the &Demo", enabled=always)
def open_demo(context: Context) -> None:
    opening.open_path(context, opening.DEMO)


MENU.separator()


@MENU.command(name="save", title="&Save Project", keys=["Ctrl+S"], icon="content-save-outline")
def save(context: Context) -> None:
    saving.save(context)


@MENU.command(name="save_as", title="Save Project &As…", keys=["Ctrl+Shift+S"])
def save_as(context: Context) -> None:
    saving.save_as(context)


@MENU.command(
    name="save_copies",
    title="Save a Copy &with Its Files…",
    enabled=lambda context: is_open(context) and not context.session.exporting.busy,
)
def save_copy_with_files(context: Context) -> None:
    """Write a copy that needs no file outside its folder. The open project stays as it is."""
    path = saving.ask_where(context)
    if path is None:
        return

    def save_copy(copy: Project) -> None:
        unweave.save(copy, path)
        context.session.messages.info(f"Saved {path.name}, with its files in “{path.stem} files”.")

    copy_files = partial(copy_files_beside, context.document.to_save(), path)
    context.session.exporting.start(copy_files, save_copy)


MENU.separator()


@MENU.command(
    name="tracks",
    title="Audio Trac&ks…",
    enabled=lambda context: len(context.document.recording.origin.tracks) > 1,
)
def choose_tracks(context: Context) -> None:
    origin = context.document.recording.origin
    use_tracks = partial(opening.use_tracks, context)
    context.window.show_dialog(TracksDialog(origin, use_tracks, context.parent))


@MENU.command(name="labels", title="Import &Labels…")
def import_labels(context: Context) -> None:
    table_import.import_labels(context)


@MENU.command(name="score", title="Import a MIDI S&core…")
def import_score(context: Context) -> None:
    guides.import_score(context)


@MENU.command(name="import_stems", title="Import S&tems…")
def import_stems(context: Context) -> None:
    """Replace the sources with one for each file of a folder: another separator's stems.

    The stems are read first, so that the import is one undo step, and a bad file changes nothing.
    """
    document = context.document

    def adopt(prepared: Project) -> None:
        project = replace(document.project, sources=prepared.sources, task=None)
        document.replace_sources("Import stems", project)
        context.results.separate()

    if not tasks.may_replace_sources(context):
        return
    if folder := choose_folder(context.parent, "The folder with the stems", document.project.audio):
        context.session.messages.clear()
        context.results.prepare(with_stems_from(document.project, folder), adopt)


MENU.separator()


@MENU.command(name="queue", title="Separate Se&veral Files…", enabled=always)
def show_queue(context: Context) -> None:
    tasks.show_queue(context, [])


@MENU.command(name="evaluate", title="Score A&gainst True Stems…", enabled=has_stems)
def score_against_truth(context: Context) -> None:
    evaluate(context.session, context.parent, context.window.show_dialog)


def _can_export(context: Context) -> bool:
    """With no sources, the recording itself can be written at another speed or key."""
    is_plain = is_open(context) and not context.document.project.sources
    return (has_result(context) or is_plain) and not context.session.exporting.busy


@MENU.command(
    name="export",
    title="&Export…",
    keys=["Ctrl+E"],
    icon="export-variant",
    enabled=_can_export,
)
def export(context: Context) -> None:
    context.window.show_dialog(ExportDialog(context.session, context.parent))


@MENU.command(
    name="export_turns",
    title="Export Tur&ns…",
    enabled=lambda context: bool(turns_of(context.results.take, context.document)),
    tip="Write who speaks when, as labels or as RTTM",
)
def export_turns(context: Context) -> None:
    project = context.document.project
    turns: dict[str, list[TimeRange]] = {}
    for time, talker in turns_of(context.results.take, context.document):
        turns.setdefault(project.sources[talker].name, []).append(time)
    suggestion = suggested_folder(project.audio) / f"{project.audio.stem} turns"
    name, chosen = QFileDialog.getSaveFileName(
        context.parent, "Export the turns", str(suggestion), ";;".join(_TURN_FORMATS)
    )
    if not name:
        return
    path = Path(name)
    if path.suffix.lower() not in _TURN_FORMATS.values():
        path = Path(name + _TURN_FORMATS.get(chosen, ".txt"))
        if path.exists() and not ask(context.parent, f"Replace {path.name}?", "Replace"):
            return
    is_rttm = path.suffix.lower() == ".rttm"
    text = turns_as_rttm(turns, project.audio.stem) if is_rttm else turns_as_labels(turns)
    with replacing(path) as part:
        part.write_text(text, "utf-8", "replace")
    context.session.messages.info(f"Wrote {path.name}.")


@MENU.command(
    name="export_notes",
    title="Export Notes as &MIDI…",
    enabled=lambda context: is_open(context) and not context.session.exporting.busy,
)
def export_notes(context: Context) -> None:
    notes.export_midi(context)


@MENU.command(
    name="show_folder",
    title="Show the Export in Its &Folder",
    enabled=lambda context: context.session.export_folder is not None,
)
def show_export_folder(context: Context) -> None:
    context.session.show_export_folder()


MENU.separator()


@MENU.command(name="quit", title="&Quit", keys=["Ctrl+Q"], enabled=always)
def close_window(context: Context) -> None:
    context.window.close()
