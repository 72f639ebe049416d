"""A freehand outline."""

from PySide6.QtGui import QCursor

from unweave.project import Lasso, Mark
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool


class LassoTool(MarkTool):
    """Marks what the mouse's path encloses."""

    name = "lasso"
    title = "Lasso"
    key = "L"
    icon = "lasso"
    hint = "Draw around a sound."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with(cls.icon)

    def shape(self) -> Mark | None:
        return Lasso(tuple(self.points)) if len(self.points) > 2 else None
