"""The Edit menu."""

from msgspec.structs import replace

from unweave.project import Box, Eraser, is_local
from unweave_app.menus import notes, remove
from unweave_app.menus.context import (
    Context,
    always,
    has_chosen_mark,
    has_chosen_notes,
    has_selection,
    has_source,
)
from unweave_app.menus.menu import Menu
from unweave_app.playback.region_filter import filter_to_region
from unweave_app.tools.base import add_mark

MENU = Menu("&Edit")


@MENU.command(
    name="undo",
    title="&Undo",
    keys=["Ctrl+Z"],
    icon="undo",
    enabled=lambda context: context.document.history.canUndo(),
)
def undo(context: Context) -> None:
    context.document.history.undo()


@MENU.command(
    name="redo",
    title="&Redo",
    keys=["Ctrl+Shift+Z", "Ctrl+Y"],
    icon="redo",
    enabled=lambda context: context.document.history.canRedo(),
)
def redo(context: Context) -> None:
    context.document.history.redo()


MENU.separator()


@MENU.command(
    name="delete",
    title="&Delete",
    keys=["Delete", "Backspace"],
    enabled=lambda context: (
        has_chosen_mark(context) or has_chosen_notes(context) or remove.has_selected_sound(context)
    ),
    tip="Delete the mark that was clicked, or else remove the selected sound",
)
def delete(context: Context) -> None:
    if has_chosen_notes(context):
        notes.remove_sound(context)
    elif not has_chosen_mark(context):
        remove.remove_sound(context)
    elif source := context.document.source:
        chosen = context.session.pen.state.chosen
        marks = tuple(mark for mark in source.marks if mark != chosen)
        context.document.edit_selected_source("Delete mark", marks=marks)


def _is_chosen_mark_local(context: Context) -> bool:
    chosen = context.session.pen.state.chosen
    return chosen is not None and has_chosen_mark(context) and is_local(chosen)


@MENU.command(
    name="local",
    title="&Keep to Its Place",
    icon="pin-outline",
    enabled=lambda context: has_chosen_mark(context) or bool(context.session.reach.strokes),
    checked=_is_chosen_mark_local,
    tip="Let the clicked mark, or else the last strokes, change the sound only where they lie",
)
def toggle_locality(context: Context) -> None:
    source, chosen = context.document.source, context.session.pen.state.chosen
    if not (source and chosen in source.marks):
        context.session.reach.keep_to_place()
    elif chosen and not isinstance(chosen, Eraser):
        changed = replace(chosen, local=not chosen.local)
        marks = tuple(changed if mark == chosen else mark for mark in source.marks)
        title = "Keep to its place" if changed.local else "Let it spread"
        context.document.edit_selected_source(title, marks=marks)
        context.session.pen.set(chosen=changed)


@MENU.command(name="clear_marks", title="C&lear This Source's Marks", enabled=has_source)
def clear_marks(context: Context) -> None:
    context.document.edit_selected_source("Clear marks", marks=())


MENU.submenu(notes.MENU)

MENU.separator()


@MENU.command(
    name="hear",
    title="&Hear Selection",
    keys=["Shift+Space"],
    icon="ear-hearing",
    enabled=lambda context: has_selection(context) or has_chosen_notes(context),
    checked=lambda context: context.player.auditioning,
    tip="Play only what is selected",
)
def hear_selection(context: Context) -> None:
    """Loop the selected region alone, or stop doing so."""
    player = context.player
    region = context.session.viewport.selection
    if player.auditioning or region is None:
        notes.hear_alone(context)
        return
    sound = filter_to_region(player.sound(), region, context.document.recording.sample_rate)
    player.audition(sound, loop=region.time)
    player.play()


@MENU.command(
    name="assign",
    title="&Assign to Source",
    keys=["A"],
    icon="check",
    enabled=has_selection,
    tip="Mark the selection as the selected source",
)
def assign_selection(context: Context) -> None:
    viewport = context.session.viewport
    if region := viewport.selection:
        box = Box(region.time, region.hz, firm=context.session.paints_fixes)
        add_mark(context.session, box, "Assign selection")
        viewport.select(None)


def _is_limited(context: Context) -> bool:
    return context.document.project.settings.time is not None


@MENU.command(
    name="only",
    title="Separate &Only This",
    icon="crop",
    enabled=lambda context: has_selection(context) or _is_limited(context),
    checked=_is_limited,
    tip="Separate only the selected stretch of time",
)
def limit_to_selection(context: Context) -> None:
    """Limit the separation to the selection's time, or lift the limit if there is one."""
    region = context.session.viewport.selection
    time = None
    if region and not _is_limited(context):
        time = region.time
    context.document.edit_settings("Limit the separation", time=time)


MENU.separator()


@MENU.command(name="escape", title="&Cancel", keys=["Esc"], enabled=always)
def cancel(context: Context) -> None:
    """Cancel the first that there is of: a drag, a selection, and work in the background."""
    if context.window.abandon_gesture():
        return
    session = context.session
    session.pen.set(fresh=())
    if session.viewport.selection or session.pen.state.chosen or session.notes.chosen:
        session.notes.choose(())
        session.viewport.select(None)
        session.pen.set(chosen=None)
    else:
        session.cancel()
