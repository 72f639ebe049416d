"""What the next stroke will be, and which mark is selected."""

from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from unweave.project import Mark, Says


@dataclass(frozen=True)
class PenState:
    """The tool in hand, and its settings."""

    tool: str = "select"
    says: Says = "here"
    fixes: bool = True
    """Whether a mark on a source that has a stem is a fix."""
    radius_px: int = 14
    strength: float = 1.0
    chosen: Mark | None = None
    """A mark of the selected source."""
    fresh: tuple[Mark, ...] = ()
    """The last strokes that were painted on one stretch of time. Delete removes their sound."""
    began_source: bool = False
    """Whether the first of those made a source for itself."""


class Pen(QObject):
    """Holds the `PenState`, and signals its changes."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state = PenState()

    def set(self, **changes: Any) -> None:
        """Change fields of the `PenState`."""
        state = replace(self.state, **changes)
        if state != self.state:
            self.state = state
            self.changed.emit()
