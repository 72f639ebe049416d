"""The Sources menu, with its submenu of set-ups."""

from msgspec.structs import replace

from unweave.project import Setup, Source, shipped_setups
from unweave_app.document import edits
from unweave_app.document.described import in_listed_order
from unweave_app.document.document import Document
from unweave_app.menus import guides, tasks
from unweave_app.menus.context import Context, always, has_source, has_stems
from unweave_app.menus.menu import Menu
from unweave_app.panels.neural_models import NeuralModelDialog
from unweave_app.source_finding import find_sources

_LONGEST_NAME = 200
"""In characters. A part's name holds its whole's, so it would grow with every split."""

MENU = Menu("&Sources")


@MENU.command(
    name="add",
    title="&Add",
    keys=["Ctrl+N"],
    icon="plus",
    tip="Add a source that has no place on the pan map",
)
def add_source(context: Context) -> None:
    context.document.add_source()


@MENU.command(name="find", title="&Find Sources", keys=["Ctrl+F"])
def find(context: Context) -> None:
    find_sources(context.session)


@MENU.command(
    name="delete_source", title="&Delete Source", keys=["Ctrl+Delete"], enabled=has_source
)
def delete_source(context: Context) -> None:
    document = context.document
    if source := document.source:
        document.edit("Delete source", edits.removed(document.project, source.name))


@MENU.command(name="rename", title="&Rename", keys=["F2"], enabled=has_source)
def rename_source(context: Context) -> None:
    context.window.rename_source()


@MENU.command(
    name="solo",
    title="S&olo",
    keys=["S"],
    enabled=has_source,
    checked=lambda context: bool((source := context.document.source) and source.mix.solo),
)
def toggle_solo(context: Context) -> None:
    context.session.listening.toggle_solo(context.document.selected or 0)


@MENU.command(
    name="mute",
    title="Mu&te",
    keys=["M"],
    enabled=has_source,
    checked=lambda context: bool((source := context.document.source) and source.mix.mute),
)
def toggle_mute(context: Context) -> None:
    context.session.listening.toggle_mute(context.document.selected or 0)


_SELECTING = Menu("S&elect")
MENU.submenu(_SELECTING)


def _add_number(number: int) -> None:
    @_SELECTING.command(
        name=f"source_{number}",
        title=f"Select Source &{number}",
        keys=[str(number)],
        enabled=lambda context: number <= len(context.document.project.sources),
    )
    def select(context: Context) -> None:
        context.document.select(in_listed_order(context.document.project)[number - 1])


for _number in range(1, 10):
    _add_number(_number)


@_SELECTING.command(
    name="next_source", title="Select the &Next", keys=["Ctrl+Down"], enabled=has_source
)
def select_next(context: Context) -> None:
    _move_selection(context.document, 1)


@_SELECTING.command(
    name="previous_source", title="Select the &Previous", keys=["Ctrl+Up"], enabled=has_source
)
def select_previous(context: Context) -> None:
    _move_selection(context.document, -1)


def _move_selection(document: Document, offset: int) -> None:
    order = in_listed_order(document.project)
    document.select(order[(order.index(document.selected or 0) + offset) % len(order)])


@MENU.command(
    name="split",
    title="Sp&lit",
    icon="source-fork",
    enabled=has_source,
    tip="Divide this stem further, and leave the others untouched",
)
def split_source(context: Context) -> None:
    """Give the selected source two parts, let them be heard alone, and take up the brush."""
    session = context.session
    document = context.document
    whole = document.source
    if whole is None:
        return
    project = edits.soloed(document.project, whole.name)
    first_part_index = len(project.sources)
    name = "new source" if whole.is_rest else f"part of {whole.name}"[:_LONGEST_NAME]
    project = edits.added(project, Source(name=name, part_of=whole.name))
    if whole.is_rest and whole.name not in (s.part_of for s in document.project.sources):
        project = edits.added(project, Source(name="rest", part_of=whole.name))
    document.edit("Split stem", project.completed())
    document.select(first_part_index)
    context.player.hear_stems(True)
    session.pen.set(says="here", tool="brush")


@MENU.command(
    name="split_parts",
    title="Split &Notes into Parts…",
    enabled=has_source,
    tip="Divide this stem into its players or singers",
)
def split_into_parts(context: Context) -> None:
    tasks.ask_for_parts(context, context.document.selected)


@MENU.command(name="advanced", title="Ad&vanced Model…", keys=["Ctrl+M"], enabled=has_source)
def show_model_editor(context: Context) -> None:
    context.window.show_model_editor()


MENU.separator()


@MENU.command(
    name="separate",
    title="&Separate",
    keys=["Ctrl+Return"],
    icon="call-split",
    enabled=has_source,
)
def separate(context: Context) -> None:
    context.session.pen.set(fresh=())
    context.results.separate()


@MENU.command(
    name="live",
    title="L&ive",
    keys=["Ctrl+Shift+Return"],
    icon="flash",
    checked=lambda context: context.results.live,
    tip="Separate again after every edit, the loop or the view first",
)
def toggle_live(context: Context) -> None:
    context.results.set_live(not context.results.live)


@MENU.command(name="previous_take", title="Previous Take", keys=["["], enabled=has_stems)
def previous_take(context: Context) -> None:
    context.results.step(-1)


@MENU.command(name="next_take", title="Next Take", keys=["]"], enabled=has_stems)
def next_take(context: Context) -> None:
    context.results.step(1)


_SETUPS = Menu("Set &Up")


def _add_setup(name: str, setup: Setup) -> None:
    @_SETUPS.command(name=f"setup_{name}", title=setup.title)
    def set_up(context: Context) -> None:
        document = context.document
        if tasks.may_replace_sources(context):
            project = replace(setup.applied_to(document.project), task=None)
            document.replace_sources("Set up sources", project)


for _name, _setup in shipped_setups().items():
    _add_setup(_name, _setup)

MENU.submenu(_SETUPS)
MENU.submenu(guides.MENU)


@MENU.command(
    name="get_model",
    title="Get a Neural &Model…",
    enabled=always,
    tip="Start from a separator that knows the usual stems better",
)
def get_neural_model(context: Context) -> None:
    show = context.window.show_dialog
    show(NeuralModelDialog(context.session, context.parent, show))
