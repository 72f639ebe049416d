"""A freehand outline."""

from PySide6.QtGui import QCursor

from unweave.project import Lasso, Mark
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool


class LassoTool(MarkTool):
    name, title, key, icon = "lasso", "Lasso", "L", "lasso"
    hint = "Draw around a sound."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with(cls.icon)

    def shape(self) -> Mark | None:
        return Lasso(tuple(self.points)) if len(self.points) > 2 else None
