"""A whole note or hit, with one click."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QCursor

from unweave import events
from unweave.project import Mark, Point
from unweave_app.session import Session
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool, add_mark

if TYPE_CHECKING:
    from unweave.events import Note


class WandTool(MarkTool):
    """Takes what `unweave_app.document.wand` finds where the button is let go."""

    name = "wand"
    title = "Wand"
    key = "W"
    icon = "auto-fix"
    hint = "Point at a note or a hit to see all of it, and click to mark it."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with(cls.icon)

    @classmethod
    def hover(cls, session: Session, point: Point | None) -> None:
        session.wand.hover(point)

    def shape(self) -> Mark | None:
        return self.session.wand.shape

    def release(self) -> None:
        self.session.wand.take(self.points[-1], self._add)

    def _add(self, found: "Note | Mark | None") -> None:
        if isinstance(found, events.Note):
            self._give(found)
        elif mark := self.with_pen(found):
            add_mark(self.session, mark, self.title)
        else:
            self.session.messages.info("No note or hit stands out there. Try the brush.")

    def _give(self, note: "Note") -> None:
        """Where sounds are only to be removed, it is just chosen, for Delete."""
        session = self.session
        session.viewport.select(None)
        session.pen.set(chosen=None, fresh=(), began_source=self.document.source is None)
        if self.document.project.task == "remove":
            session.notes.choose([note])
        else:
            session.notes.show(True)
            session.note_editor.give("Give a note", [note], self.says, whole_curves=True)
