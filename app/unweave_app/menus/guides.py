"""The Add a Guide submenu: guides for the selected source, from files and from the microphone."""

from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace

from unweave import events, guidance, pipeline
from unweave.formats import MIDI_SUFFIXES, read_midi
from unweave.project import Example, Reference, Response
from unweave.runtime import Step, Steps
from unweave_app.document.document import Document
from unweave_app.menus import table_import
from unweave_app.menus.context import Context, has_selection, has_source
from unweave_app.menus.menu import Menu
from unweave_app.panels.choosers import SOUNDS, choose_files
from unweave_app.panels.humming import HumDialog
from unweave_app.panels.saved_models import ModelDialog, SaveModelDialog
from unweave_app.panels.score_dialog import ScoreDialog
from unweave_app.session import Session

if TYPE_CHECKING:
    from unweave.events import Note

_RECORDINGS = f"Recordings ({SOUNDS})"

MENU = Menu("Add a &Guide")


def _add_examples(document: Document, *examples: Example) -> None:
    if source := document.source:
        document.edit_selected_source("Add an example", examples=(*source.examples, *examples))


@MENU.command(
    name="example_here",
    title="It Is &Alone in the Selection",
    enabled=lambda context: has_source(context) and has_selection(context),
)
def add_selection_as_example(context: Context) -> None:
    if region := context.session.viewport.selection:
        _add_examples(context.document, Example(time=region.time))


@MENU.command(name="example_files", title="&Examples from Files…", enabled=has_source)
def add_example_files(context: Context) -> None:
    title = "Recordings of this source alone"
    paths = choose_files(context.parent, title, context.document.project.audio, _RECORDINGS)
    _add_examples(context.document, *(Example(audio=path) for path in paths))


@MENU.command(name="saved_model", title="A Saved &Model…", enabled=has_source)
def add_saved_model(context: Context) -> None:
    add_example = partial(_add_examples, context.document)
    context.window.show_dialog(ModelDialog(add_example, context.parent))


def _has_examples(context: Context) -> bool:
    source = context.document.source
    return source is not None and bool(source.examples)


@MENU.command(name="save_model", title="Sa&ve Its Examples as a Model…", enabled=_has_examples)
def save_model(context: Context) -> None:
    context.window.show_dialog(SaveModelDialog(context.session, context.parent))


MENU.separator()


@MENU.command(name="melody", title="&Suggest a Melody", enabled=has_source)
def suggest_melody(context: Context) -> None:
    """Give the source some notes of the likeliest line, within the selection if there is one."""
    session, document = context.session, context.document
    assert document.source
    source_id = document.state.ids[document.selected or 0]
    kind = document.project.kind_of(document.source).like
    region = session.viewport.selection
    finding = session.notes.work_for(document.state)

    def pick() -> Steps[list["Note"]]:
        shown = yield from finding()
        free = shown.table.where(~shown.is_given | (shown.owners == source_id))
        return events.suggest_melody(free, kind, *([region.time, region.hz] if region else []))

    session.finding.start(pick, partial(_use_melody, session, source_id))


def _use_melody(session: Session, source_id: int, melody: list["Note"]) -> None:
    document = session.document
    if source_id not in document.state.ids:  # it was deleted meanwhile
        return
    if not melody:
        session.messages.info("No line of notes was found there. Draw it with the pitch tool.")
        return
    document.select(document.state.ids.index(source_id))
    session.viewport.select(None)
    session.pen.set(tool="notes")
    session.note_editor.give("Suggest a melody", melody)
    session.notes.choose(())
    session.messages.info(
        "Click any note that it has missed, or Ctrl-click one that is not its own. "
        "If this is the wrong line, undo, select the right register and suggest again."
    )


@MENU.command(name="pitch_file", title="&Pitch Track or Note List…", enabled=has_source)
def import_pitches(context: Context) -> None:
    table_import.import_pitches(context)


@MENU.command(name="score_track", title="MI&DI Score…", enabled=has_source)
def import_score(context: Context) -> None:
    midi_files = table_import.file_filter("MIDI files", MIDI_SUFFIXES)
    if path := context.choose_file("Import a score", midi_files):
        dialog = ScoreDialog(context.document, path, read_midi(path), context.parent)
        context.window.show_dialog(dialog)


@MENU.command(name="hum", title="&Hum It…", enabled=has_source)
def hum(context: Context) -> None:
    context.window.show_dialog(
        HumDialog(context.session, partial(_try_humming, context.session), context.parent)
    )


def _try_humming(session: Session, humming: Reference) -> None:
    """Give it to the selected source if it matches a part, and otherwise delete it."""
    document, index = session.document, session.document.selected or 0
    source_id, source = document.state.ids[index], document.project.sources[index]
    trial = document.project.with_source(index, replace(source, reference=humming))
    place = (trial, document.recording, session.results.workspace, *session.notes.whole())

    def matches() -> Steps[bool]:
        yield Step(0, "Looking for the tune")
        parts = yield from pipeline.parts_in(*place)
        return guidance.no_match(source.name) not in parts.warnings

    def use(is_found: bool) -> None:
        if is_found and source_id in document.state.ids:
            document.edit_source("Hum", document.state.ids.index(source_id), reference=humming)
            session.notes.show(True)
        elif not is_found:
            humming.audio.unlink()
            session.messages.warning(guidance.no_match(source.name))

    session.finding.start(matches, use)


MENU.separator()


@MENU.command(name="reference", title="A &Rough Version…", enabled=has_source)
def add_reference(context: Context) -> None:
    if path := context.choose_file("A rough version of this source", _RECORDINGS):
        context.document.edit_selected_source("Add a reference", reference=Reference(path))


@MENU.command(name="response", title="Its &Impulse Response…", enabled=has_source)
def add_response(context: Context) -> None:
    if path := context.choose_file("The impulse response of this source", _RECORDINGS):
        context.document.edit_selected_source("Add a response", response=Response(path))
