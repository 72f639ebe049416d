"""The Play menu."""

from PySide6.QtWidgets import QMenu

from unweave_app.menus import practice
from unweave_app.menus.context import Context, has_result, has_stems
from unweave_app.menus.menu import Menu
from unweave_app.wording import menu_text

_SKIP_S = 2

MENU = Menu("&Play")


@MENU.command(name="play", title="&Play or Pause", keys=["Space"], icon="play")
def play_or_pause(context: Context) -> None:
    """With a selection, only its time is played."""
    region = context.session.viewport.selection
    context.player.toggle(region.time if region else None)


@MENU.command(
    name="stop", title="St&op", keys=["K"], icon="stop", tip="Stop, and go back to where it began"
)
def stop(context: Context) -> None:
    context.player.rewind()


@MENU.command(name="rewind", title="Go to the &Start", keys=["Home"], icon="skip-previous")
def rewind(context: Context) -> None:
    context.player.seek(0)


@MENU.command(name="back", title=f"&Back {_SKIP_S} Seconds", keys=[","])
def skip_back(context: Context) -> None:
    context.player.seek(context.player.position - _SKIP_S)


@MENU.command(name="forward", title=f"&Forward {_SKIP_S} Seconds", keys=["."])
def skip_forward(context: Context) -> None:
    context.player.seek(context.player.position + _SKIP_S)


@MENU.command(
    name="doubtful",
    title="&Next Doubtful Place",
    keys=["D"],
    icon="map-marker-question-outline",
    enabled=has_stems,
    tip="Go to where the selected source's stem is least sure",
)
def next_doubtful_place(context: Context) -> None:
    context.session.doubtful.go_to_next()


@MENU.command(
    name="loop",
    title="&Loop",
    keys=["Ctrl+L"],
    icon="repeat",
    checked=lambda context: context.player.looping,
    tip="Switch the loop on or off. A selection becomes the loop",
)
def toggle_loop(context: Context) -> None:
    player = context.player
    if region := context.session.viewport.selection:
        context.session.loop(region.time)
    else:
        player.set_loop(not player.looping, player.loop_range)


MENU.listing(title="N&amed Loops")(practice.list_loops)
MENU.submenu(practice.PACE)
MENU.separator()


@MENU.command(
    name="stems",
    title="Hear the Resul&t",
    keys=["X"],
    enabled=has_result,
    checked=lambda context: context.player.hears_stems,
)
def toggle_stems(context: Context) -> None:
    context.player.hear_stems(not context.player.hears_stems)


@MENU.listing(title="Output &Device")
def list_devices(context: Context, menu: QMenu) -> None:
    """List the devices that can play now. A chosen one that cannot is shown greyed out."""
    names, chosen = context.player.list_devices()
    for name in (None, *names):
        action = menu.addAction(menu_text(name or "The system's default"))
        action.setCheckable(True)
        action.setChecked(name == chosen)
        action.triggered.connect(lambda _=False, name=name: context.session.use_device(name))
    if chosen and chosen not in names:
        missing = menu.addAction(menu_text(f"{chosen} (not available)"))
        missing.setCheckable(True)
        missing.setChecked(True)
        missing.setEnabled(False)
