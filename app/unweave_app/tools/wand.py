"""A whole note or hit, with one click."""

from PySide6.QtGui import QCursor

from unweave.project import Mark, Point
from unweave_app.session import Session
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool, add_mark


class WandTool(MarkTool):
    """Marks what `unweave_app.document.wand` finds where the button is let go."""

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

    def _add(self, shape: Mark | None) -> None:
        if mark := self.with_pen(shape):
            add_mark(self.session, mark, self.title)
        else:
            self.session.messages.info("No note or hit stands out there. Try the brush.")
