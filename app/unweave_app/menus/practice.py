"""The Play menu's commands for practising: the loop, its names, the speed and the key."""

from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QMenu

from unweave.project import MAX_LOOPS, NamedLoop, Pace
from unweave_app.menus.context import Context
from unweave_app.menus.menu import Menu
from unweave_app.panels.widgets import ask_for_text
from unweave_app.wording import clock, menu_text

_SPEED_STEP = 0.05

PACE = Menu("Speed and &Key")


def _add_step(name: str, title: str, key: str, *, speed: float = 0, semitones: int = 0) -> None:
    @PACE.command(name=name, title=title, keys=[key])
    def step(context: Context) -> None:
        pace = context.player.pace
        context.player.set_pace(Pace(round(pace.speed + speed, 2), pace.semitones + semitones))


_add_step("slower", "&Slower", "Alt+Left", speed=-_SPEED_STEP)
_add_step("faster", "&Faster", "Alt+Right", speed=_SPEED_STEP)
_add_step("lower", "A Semitone &Lower", "Alt+Down", semitones=-1)
_add_step("higher", "A Semitone &Higher", "Alt+Up", semitones=1)


@PACE.command(
    name="natural",
    title="As &Recorded",
    keys=["Alt+Home"],
    enabled=lambda context: not context.player.pace.is_natural,
)
def play_as_recorded(context: Context) -> None:
    context.player.set_pace(Pace())


def list_loops(context: Context, menu: QMenu) -> None:
    """The named loops in the order of time, and what can be done with the present one."""
    time = context.player.loop_range
    for loop in context.document.project.loops:
        action = menu.addAction(menu_text(f"{loop.name}  ({clock(loop.time[0], 0)})"))
        action.setCheckable(True)
        action.setChecked(loop.time == time)
        action.triggered.connect(partial(_go_to, context, loop))
    menu.addSeparator()
    naming = menu.addAction("Name This Loop…" if time else "To loop, drag on the waveform")
    naming.setEnabled(time is not None)
    naming.triggered.connect(partial(_name, context))
    if named := context.session.named_loop:
        forgetting = menu.addAction(menu_text(f"Forget “{named.name}”"))
        forgetting.triggered.connect(partial(_forget, context, named))


def _go_to(context: Context, loop: NamedLoop, _: bool = False) -> None:
    context.session.loop(loop.time)
    context.player.seek(loop.time[0])
    context.session.viewport.reveal(loop.time)


def _name(context: Context, _: bool = False) -> None:
    """A name that is in use moves to this loop."""
    time, named = context.player.loop_range, context.session.named_loop
    name = ask_for_text(context.parent, "Name of the loop", named.name if named else "")
    if not (name and time):
        return
    project = context.document.project
    others = [loop for loop in project.loops if loop.name != name and loop.time != time]
    if len(others) >= MAX_LOOPS:
        context.session.messages.error(f"A project holds at most {MAX_LOOPS} named loops.")
        return
    loops = sorted([*others, NamedLoop(name, time)], key=lambda loop: loop.time)
    context.document.edit("Name the loop", replace(project, loops=tuple(loops)))


def _forget(context: Context, named: NamedLoop, _: bool = False) -> None:
    project = context.document.project
    loops = tuple(loop for loop in project.loops if loop != named)
    context.document.edit("Forget the loop", replace(project, loops=loops))
