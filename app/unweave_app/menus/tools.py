"""The Tools menu: a command for each tool in `unweave_app.tools`, and what its marks say."""

from unweave_app.menus.context import Context
from unweave_app.menus.menu import Menu
from unweave_app.tools import TOOLS
from unweave_app.tools.base import Tool

MENU = Menu("&Tools")


def _add_tool(tool: type[Tool]) -> None:
    @MENU.command(
        name=tool.name,
        title=tool.title,
        keys=[tool.key],
        icon=tool.icon,
        checked=lambda context: context.session.pen.state.tool == tool.name,
        tip=f"{tool.title}: {tool.hint}",
    )
    def choose_tool(context: Context) -> None:
        context.session.pen.set(tool=tool.name)


for _tool in TOOLS.values():
    _add_tool(_tool)

MENU.separator()


def _says_not_here(context: Context) -> bool:
    return context.session.pen.state.says != "here"


@MENU.command(name="not_here", title="Say “&Not Here”", keys=["N"], checked=_says_not_here)
def toggle_not_here(context: Context) -> None:
    context.session.pen.set(says="here" if _says_not_here(context) else "not here")


@MENU.command(
    name="hints",
    title="Paint H&ints, Not Fixes",
    keys=["I"],
    enabled=lambda context: context.session.can_fix,
    checked=lambda context: not context.session.paints_fixes,
)
def toggle_hints(context: Context) -> None:
    context.session.pen.set(fixes=not context.session.pen.state.fixes)
