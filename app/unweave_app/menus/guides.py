"""The Add a Guide submenu: guides for the selected source, from files and from the microphone."""

from functools import partial

from unweave import events, pipeline
from unweave.formats import MIDI_SUFFIXES, read_midi
from unweave.project import Curve, Example, Pitch, Reference, Response
from unweave.runtime import Step, Steps, titled
from unweave_app.document.document import Document
from unweave_app.menus import table_import
from unweave_app.menus.context import Context, has_selection, has_source
from unweave_app.menus.menu import Menu
from unweave_app.panels.choosers import SOUNDS, choose_files
from unweave_app.panels.humming import HumDialog
from unweave_app.panels.saved_models import ModelDialog, SaveModelDialog
from unweave_app.panels.score_dialog import ScoreDialog
from unweave_app.session import Session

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
    """Track a melody in the background, within the selection's frequencies if there is one."""
    document = context.document
    assert document.source
    source_id = document.state.ids[document.selected or 0]
    recording = document.recording
    kind = document.project.kind_of(document.source).like
    project = document.project
    workspace = context.results.workspace
    region = context.session.viewport.selection
    register_hz = region.hz if region else None

    def track_melody() -> Steps[Curve]:
        title = "Listening for a melody"
        yield Step(0, title)
        corrected = yield from pipeline.corrected_recording(project, recording, workspace)
        pair = project.settings.pair_indices
        tracking = events.suggest_melody(
            corrected.recording, kind, pair, corrected.cache, register_hz
        )
        return (yield from titled(title, tracking))

    context.session.finding.start(track_melody, partial(_use_melody, context.session, source_id))


def _use_melody(session: Session, source_id: int, melody: Curve) -> None:
    document = session.document
    if source_id not in document.state.ids:  # it was deleted meanwhile
        return
    index = document.state.ids.index(source_id)
    document.edit_source("Suggest a melody", index, pitch=Pitch(points=melody.points()))
    session.pen.set(tool="pitch")
    session.messages.info(
        "Draw over the melody to correct it, or right-drag where it has no pitch. "
        "If it is in the wrong register, select the right one and suggest again."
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
    use_humming = partial(context.document.edit_selected_source, "Hum")
    context.window.show_dialog(HumDialog(context.session, use_humming, context.parent))


MENU.separator()


@MENU.command(name="reference", title="A &Rough Version…", enabled=has_source)
def add_reference(context: Context) -> None:
    if path := context.choose_file("A rough version of this source", _RECORDINGS):
        context.document.edit_selected_source("Add a reference", reference=Reference(path))


@MENU.command(name="response", title="Its &Impulse Response…", enabled=has_source)
def add_response(context: Context) -> None:
    if path := context.choose_file("The impulse response of this source", _RECORDINGS):
        context.document.edit_selected_source("Add a response", response=Response(path))
