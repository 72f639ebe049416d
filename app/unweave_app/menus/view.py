"""The View menu. The window adds a switch for each of its docks at the end."""

from dataclasses import replace

from unweave_app.menus.context import Context, always
from unweave_app.menus.menu import Menu

_ZOOM_FACTOR = 1.6

MENU = Menu("&View")


@MENU.command(
    name="zoom_in", title="Zoom &In", keys=["Ctrl++", "Ctrl+="], icon="magnify-plus-outline"
)
def zoom_in(context: Context) -> None:
    context.session.viewport.zoom(_ZOOM_FACTOR)


@MENU.command(name="zoom_out", title="Zoom &Out", keys=["Ctrl+-"], icon="magnify-minus-outline")
def zoom_out(context: Context) -> None:
    context.session.viewport.zoom(1 / _ZOOM_FACTOR)


@MENU.command(name="zoom_all", title="Show &All", keys=["Ctrl+0"], icon="fit-to-screen-outline")
def show_all(context: Context) -> None:
    context.session.viewport.show_all()


MENU.separator()


@MENU.command(
    name="outlines",
    title="Outline &Muted Sources",
    checked=lambda context: context.session.viewport.display.outlined,
    tip="Draw where a muted source sounds, so that what is left of it shows",
)
def toggle_outlines(context: Context) -> None:
    viewport = context.session.viewport
    viewport.set_display(replace(viewport.display, outlined=not viewport.display.outlined))


@MENU.command(name="reset_layout", title="&Reset Layout")
def reset_layout(context: Context) -> None:
    context.window.reset_layout()


def _is_light(context: Context) -> bool:
    return context.session.preferences.light_theme


@MENU.command(name="light", title="&Light Theme", enabled=always, checked=_is_light)
def toggle_theme(context: Context) -> None:
    context.window.set_theme(light=not _is_light(context))


MENU.separator()
