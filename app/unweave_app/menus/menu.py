"""How a menu is declared. Its entries stand in the order in which they are written.

MENU = Menu("&Play")

@MENU.command(name="rewind", title="Go to the &Start", keys=["Home"])
def rewind(context: Context) -> None:
    context.player.seek(0)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from PySide6.QtWidgets import QMenu

from unweave_app.menus.context import Context, is_open

Run = Callable[[Context], None]
Condition = Callable[[Context], bool]
Fill = Callable[[Context, QMenu], None]


@dataclass(frozen=True, kw_only=True)
class Command:
    """One thing that the user can ask for, from a menu, a button or a key."""

    name: str
    """Its key in `Window.commands`."""
    title: str
    """An ampersand marks the letter that chooses it in its menu."""
    run: Run
    keys: Sequence[str]
    """Shortcuts as Qt writes them. The tooltip shows the first."""
    icon: str
    """The name of a Material Design icon, or empty."""
    enabled: Condition
    checked: Condition | None
    """None for a command that is no switch."""
    tip: str
    """Left empty, the tooltip is the title."""


class Separator:
    """A line between groups of entries."""


@dataclass(frozen=True)
class Listing:
    """A submenu that is filled anew whenever it opens."""

    title: str
    fill: Fill


@dataclass
class Menu:
    """A menu or a submenu, before Qt has made anything of it."""

    title: str
    entries: list["Command | Separator | Listing | Menu"] = field(default_factory=list)

    def command(
        self,
        *,
        name: str,
        title: str,
        keys: Sequence[str] = (),
        icon: str = "",
        enabled: Condition = is_open,
        checked: Condition | None = None,
        tip: str = "",
    ) -> Callable[[Run], Run]:
        """A decorator that adds its function to the menu as a `Command`."""

        def add(run: Run) -> Run:
            command = Command(
                name=name,
                title=title,
                run=run,
                keys=keys,
                icon=icon,
                enabled=enabled,
                checked=checked,
                tip=tip,
            )
            self.entries.append(command)
            return run

        return add

    def listing(self, *, title: str) -> Callable[[Fill], Fill]:
        """A decorator that adds a `Listing`, which its function fills."""

        def add(fill: Fill) -> Fill:
            self.entries.append(Listing(title, fill))
            return fill

        return add

    def separator(self) -> None:
        self.entries.append(Separator())

    def submenu(self, menu: "Menu") -> None:
        self.entries.append(menu)
