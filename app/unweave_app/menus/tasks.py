"""The Task menu: a command that begins each of `unweave_app.tasks`."""

from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace

from unweave_app.document.described import has_guides
from unweave_app.menus.context import Context
from unweave_app.menus.menu import Menu
from unweave_app.panels.widgets import ask
from unweave_app.tasks.catalogue import TASKS, Task

if TYPE_CHECKING:
    from unweave.guidance import Impression

MENU = Menu("Tas&k")


def may_replace_sources(context: Context) -> bool:
    """Whether they hold no painted or added guides, or the user agrees to lose those."""
    sources = context.document.project.sources
    guided = [source for source in sources if has_guides(replace(source, position=None))]
    if not guided:
        return True
    names = ", ".join(f"“{source.name}”" for source in guided)
    question = (
        f"Replace the sources? What you have painted or added on {names} goes with them. "
        "Undo brings it all back."
    )
    return bool(ask(context.parent, question, "Replace"))


def _add_task(task: Task) -> None:
    @MENU.command(name=f"task_{task.name}", title=task.title, icon=task.icon, tip=task.about)
    def choose(context: Context) -> None:
        session = context.session
        if task.sources and not may_replace_sources(context):
            return
        session.messages.clear()
        session.finding.cancel()
        if task.needs_impression:
            session.impressions.ask(session.finding, partial(_begin, context, task))
        else:
            _begin(context, task, None)


def _begin(context: Context, task: Task, impression: "Impression | None") -> None:
    session = context.session
    document = context.document
    project = task.applied_to(document.project, impression)
    session.pen.set(tool=task.tool, says="here", fixes=True, fresh=(), chosen=None)
    if task.sources:
        document.replace_sources(task.title, project)
        session.viewport.select(None)
        session.results.set_live(True)
    else:
        document.edit(task.title, project)
    context.window.show_task()


for _task in TASKS.values():
    _add_task(_task)
