"""The Remove menu."""

from msgspec.structs import replace

from unweave.project import (
    Box,
    Clicks,
    Eraser,
    Hum,
    Mark,
    PassingSound,
    Project,
    Source,
    SteadyNoise,
)
from unweave_app.document import edits
from unweave_app.menus.context import Context, has_removals
from unweave_app.menus.menu import Menu

MENU = Menu("&Remove")


def _selected_marks(context: Context) -> tuple[Mark, ...]:
    """The selected region, or else the strokes that were just painted, all saying "here"."""
    if region := context.session.viewport.selection:
        return (Box(region.time, region.hz),)
    return tuple(
        mark if isinstance(mark, Eraser) else replace(mark, says="here", strength=1.0, firm=False)
        for mark in context.session.fresh_strokes
    )


def has_selected_sound(context: Context) -> bool:
    return bool(_selected_marks(context))


def _take_selection(context: Context) -> tuple[Source, ...]:
    """Clear the selection. Returns the sources as they were before any strokes that made it."""
    session = context.session
    project = context.document.project
    source = context.document.source
    index = context.document.selected
    strokes = () if session.viewport.selection else session.fresh_strokes
    if strokes and source and index is not None:
        project = project.with_source(index, replace(source, marks=source.marks[: -len(strokes)]))
        project = without_an_empty_start(context, project)
    session.viewport.select(None)
    return project.sources


def without_an_empty_start(context: Context, project: Project) -> Project:
    """Drop the selected source, if the last gesture started it and has been taken back."""
    source = project.sources[context.document.selected or 0]
    if not context.session.pen.state.began_source or source.marks or source.notes:
        return project
    project = edits.removed(project, source.name)
    is_left_by_live = [other.is_rest for other in project.sources] == [True]
    return replace(project, sources=()) if is_left_by_live else project


def shown_stem(context: Context) -> str | None:
    """The name of the one source that is heard alone, which a new removal acts on."""
    index = context.session.listening.soloed
    return None if index is None else context.document.project.sources[index].name


@MENU.command(
    name="remove",
    title="Remove &Sound",
    icon="delete-sweep-outline",
    enabled=has_selected_sound,
    tip="Take the selected sound out, and leave the rest untouched  (Delete)",
)
def remove_sound(context: Context) -> None:
    removal = PassingSound(_selected_marks(context), of=shown_stem(context))
    context.session.removals.add("Remove a sound", removal, sources=_take_selection(context))
    if context.document.project.task == "remove":
        context.session.similar.find(unasked=True)


def _has_a_removed_noise(context: Context) -> bool:
    removal = context.session.removals.removal
    return isinstance(removal, PassingSound) and not removal.notes


@MENU.command(
    name="similar",
    title="&Find Similar",
    keys=["Ctrl+Shift+F"],
    enabled=_has_a_removed_noise,
    tip="Propose the other places where the removed sound comes",
)
def find_similar(context: Context) -> None:
    context.session.similar.find()


MENU.separator()


def _select_existing(context: Context, what: type[SteadyNoise | Hum]) -> bool:
    """Select the removal of this sort that acts on what is shown. Returns whether there is one."""
    removals = context.session.removals
    for index, removal in enumerate(removals.all):
        if isinstance(removal, what) and removal.of == shown_stem(context):
            removals.select(index)
            return True
    return False


@MENU.command(
    name="noise",
    title="Learn &Noise",
    tip="Remove steady noise throughout. Select a stretch of it alone first, or it is estimated",
)
def learn_noise(context: Context) -> None:
    removals = context.session.removals
    region = context.session.viewport.selection
    time = region.time if region else None
    context.session.viewport.select(None)
    if _select_existing(context, SteadyNoise):
        removals.edit("Learn noise", time=time)
    else:
        removals.add("Learn noise", SteadyNoise(time, of=shown_stem(context)))


@MENU.command(
    name="remove_hum", title="Remove &Hum", tip="Find mains hum, and remove it throughout"
)
def remove_hum(context: Context) -> None:
    if not _select_existing(context, Hum):
        context.session.removals.add("Remove hum", Hum(of=shown_stem(context)))


@MENU.command(
    name="remove_clicks",
    title="Remove &Clicks",
    tip="Find clicks and mend them, in the selected stretch or else throughout",
)
def remove_clicks(context: Context) -> None:
    removals = context.session.removals
    region = context.session.viewport.selection
    clicks = Clicks(region.time if region else None, of=shown_stem(context))
    context.session.viewport.select(None)
    for index, removal in enumerate(removals.all):
        if isinstance(removal, Clicks) and (removal.time, removal.of) == (clicks.time, clicks.of):
            removals.select(index)
            return
    removals.add("Remove clicks", clicks)


MENU.separator()


@MENU.command(
    name="removed",
    title="Hear What Was &Removed",
    keys=["R"],
    enabled=has_removals,
    checked=lambda context: context.session.removals.is_alone,
)
def toggle_removed(context: Context) -> None:
    removals = context.session.removals
    removals.hear_alone(not removals.is_alone)


@MENU.command(
    name="put_back", title="&Put Back", enabled=has_removals, tip="Drop the selected removal"
)
def put_back(context: Context) -> None:
    context.session.removals.put_back()
