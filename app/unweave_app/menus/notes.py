"""The Notes submenu, whose commands act on the chosen notes."""

from pathlib import Path

from msgspec.structs import replace
from PySide6.QtWidgets import QFileDialog

from unweave import events, pipeline
from unweave.arrays import Array, padded
from unweave.project import PassingSound
from unweave.runtime import Step, Steps, replacing, safe_names, titled
from unweave_app.document.note_edits import without_marks
from unweave_app.menus import remove
from unweave_app.menus.context import Context, has_chosen_notes
from unweave_app.menus.menu import Menu
from unweave_app.panels.choosers import suggested_folder
from unweave_app.panels.widgets import ask

_LONGEST_HEARD_S = 20
_AFTER_S = 0.3
"""A note is heard, and removed, for so long after its end."""

MENU = Menu("&Notes")


@MENU.command(
    name="show_notes",
    title="S&how Notes",
    keys=["Shift+O"],
    checked=lambda context: context.session.notes.is_on,
)
def toggle_notes(context: Context) -> None:
    session = context.session
    if session.notes.is_on and session.pen.state.tool == "notes":
        session.pen.set(tool="select")
    session.notes.show(not session.notes.is_on)


MENU.separator()


@MENU.command(
    name="hear_notes",
    title="Hear &Alone",
    icon="ear-hearing",
    enabled=has_chosen_notes,
    tip="Play only the selected notes  (Shift+Space)",
)
def hear_alone(context: Context) -> None:
    session, player, recording = context.session, context.player, context.document.recording
    if player.auditioning:
        player.pause()
        return
    notes = session.notes.chosen
    start = min(note.time[0] for note in notes)
    time = (start, min(max(note.time[1] for note in notes) + _AFTER_S, start + _LONGEST_HEARD_S))
    clip = recording.clip(recording.span((time[0] - events.CONTEXT_S, time[1] + events.CONTEXT_S)))

    def work() -> Steps[Array]:
        yield Step(0)
        heard = [note for note in notes if note.time[0] < time[1]]
        return (yield from titled("Taking the note out", events.sound_of(clip, heard)))

    def play(samples: Array) -> None:
        player.audition(
            player.in_stereo(lambda start, count: padded(samples, start - clip.start, count)), time
        )
        player.play()

    session.finding.start(work, play)


@MENU.command(
    name="remove_notes",
    title="&Remove Its Sound",
    enabled=has_chosen_notes,
    tip="Take the selected notes out of the recording  (Delete)",
)
def remove_sound(context: Context) -> None:
    """The click that chose them is taken back, and so is a source that it started."""
    session, document = context.session, context.document
    notes, project = session.notes.chosen, document.project
    if document.selected is not None:
        project = without_marks(project, document.selected, notes, only_its_own=True)
        project = remove.without_an_empty_start(context, project)
    marks = []
    for note in notes:
        (start, first_hz), (stop, last_hz) = note.points[0], note.points[-1]
        points = (
            (max(round(start - 0.04, 2), 0), first_hz),
            *note.points,
            (round(stop + 0.1, 2), last_hz),
        )
        marks.append(replace(note.as_mark(), points=points))
    removal = PassingSound(tuple(marks), notes=True, of=remove.shown_stem(context))
    session.notes.choose(())
    session.removals.add("Remove a note", removal, sources=project.sources)


def _has_one(context: Context) -> bool:
    return len(context.session.notes.chosen) == 1


@MENU.command(
    name="split_note",
    title="&Split",
    enabled=_has_one,
    tip="Split the note at the playhead, or else in the middle",
)
def split(context: Context) -> None:
    [note] = context.session.notes.chosen
    position = context.player.position
    is_inside = note.time[0] < position < note.time[1]
    context.session.note_editor.split(note, position if is_inside else note.middle[0])


@MENU.command(
    name="join_notes",
    title="&Join",
    keys=["J"],
    enabled=has_chosen_notes,
    tip="Join the selected notes, or one with the next",
)
def join(context: Context) -> None:
    context.session.note_editor.join(context.session.notes.chosen)


@MENU.command(name="octave_up", title="An Octave &Up", keys=["Shift+Up"], enabled=has_chosen_notes)
def move_up(context: Context) -> None:
    context.session.note_editor.transpose(context.session.notes.chosen, 1)


@MENU.command(
    name="octave_down", title="An Octave &Down", keys=["Shift+Down"], enabled=has_chosen_notes
)
def move_down(context: Context) -> None:
    context.session.note_editor.transpose(context.session.notes.chosen, -1)


@MENU.command(
    name="no_note",
    title="&Not a Note",
    keys=["Shift+Delete"],
    enabled=has_chosen_notes,
    tip="It was found where there is none. The sound stays",
)
def drop(context: Context) -> None:
    context.session.note_editor.drop(context.session.notes.chosen)


def export_midi(context: Context) -> None:
    """Of the selected source or of all, or with no stems of the recording."""
    session, document = context.session, context.document
    project, take = document.project, context.results.take
    separation = take.with_current_names(document.state) if take else None
    indices = separation.project.leaves_of(None) if separation else []
    name = project.audio.stem
    if (
        take
        and (source := document.source)
        and context.results.has_stem(key := document.state.ids[document.selected or 0])
    ):
        answer = ask(
            context.parent,
            f"Export the notes of “{source.name}” alone, or a track for each source?",
            "This Source",
            "All Sources",
        )
        if answer is None:
            return
        if answer == "This Source":
            indices = [take.state.ids.index(key)]
            name = f"{name} {safe_names([source.name])[0]}"
    suggestion = suggested_folder(project.audio) / f"{name}.mid"
    chosen, _ = QFileDialog.getSaveFileName(
        context.parent, "Export the notes", str(suggestion), "MIDI (*.mid)"
    )
    if not chosen:
        return
    path = Path(chosen)
    if path.suffix.lower() not in (".mid", ".midi"):
        path = Path(f"{chosen}.mid")
        if path.exists() and not ask(context.parent, f"Replace {path.name}?", "Replace"):
            return
    recording, workspace = document.recording, context.results.workspace

    def write() -> Steps[None]:
        yield Step(0, "Finding the notes")
        written = yield from pipeline.notes_as_midi(
            separation, project, recording, workspace, indices
        )
        with replacing(path) as part:
            part.write_bytes(written)

    session.exporting.start(write, lambda _: session.messages.info(f"Wrote {path.name}."))
