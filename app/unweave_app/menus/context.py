"""What a command acts on, and the common tests of whether it is enabled."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QDialog, QWidget

from unweave_app.document.document import Document
from unweave_app.document.results import Results
from unweave_app.panels.choosers import choose_file
from unweave_app.playback.player import Player
from unweave_app.session import Session


class WindowServices(Protocol):
    """The few things that only the window can do."""

    @property
    def commands(self) -> Mapping[str, QAction]:
        """Every action, by the name of its command."""

    def show_dialog(self, dialog: QDialog) -> None:
        """Open a dialog in place of the last one, without waiting for it."""

    def show_model_editor(self) -> None: ...

    def show_manual(self) -> None: ...

    def show_task(self) -> None:
        """Bring forward the panel that the project's task needs."""

    def rename_source(self) -> None:
        """Let the user type a new name for the selected source."""

    def reset_layout(self) -> None: ...

    def set_theme(self, *, light: bool) -> None: ...

    def finish_typing(self) -> None:
        """Commit the name or number that is being typed, so that a command sees it."""

    def abandon_gesture(self) -> bool:
        """Drop the drag that is under way. Returns whether there was one."""

    def close(self) -> bool: ...


@dataclass(frozen=True)
class Context:
    """The one argument of every command."""

    session: Session
    parent: QWidget
    """For dialogs."""
    window: WindowServices

    @property
    def document(self) -> Document:
        return self.session.document

    @property
    def results(self) -> Results:
        return self.session.results

    @property
    def player(self) -> Player:
        return self.session.player

    def choose_file(self, title: str, file_filter: str) -> Path | None:
        """The file that the user picks, starting beside the recording, or None if cancelled."""
        return choose_file(self.parent, title, self.document.project.audio, file_filter)


def always(context: Context) -> bool:
    return True


def is_open(context: Context) -> bool:
    return context.document.is_open


def has_source(context: Context) -> bool:
    return context.document.source is not None


def has_selection(context: Context) -> bool:
    return context.session.viewport.selection is not None


def has_stems(context: Context) -> bool:
    return context.results.take is not None


def has_removals(context: Context) -> bool:
    return bool(context.document.project.removals)


def has_result(context: Context) -> bool:
    """Whether there is anything to hear or to export but the recording itself."""
    return has_stems(context) or has_removals(context)


def has_chosen_notes(context: Context) -> bool:
    return bool(context.session.notes.chosen)


def has_chosen_mark(context: Context) -> bool:
    source = context.document.source
    return source is not None and context.session.pen.state.chosen in source.marks
