"""A partial and its series."""

from PySide6.QtGui import QCursor

from unweave.project import Harmonics, Mark
from unweave_app.tools import cursors
from unweave_app.tools.base import MarkTool
from unweave_app.tools.ridges import Ridges


class HarmonicsTool(MarkTool):
    """Marks the harmonic series that the partial under the mouse belongs to."""

    name = "harmonics"
    title = "Harmonics"
    key = "H"
    icon = "format-align-justify"
    hint = "Click or trace a partial to mark its series. Shift takes it as the lowest."

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return cursors.cross_with(cls.icon)

    def shape(self) -> Mark | None:
        if (levels := self.surface.levels()) is None:
            return None
        ridges = Ridges(*levels)
        curve = ridges.under(self.points)
        if len(curve) < 2:
            return None
        number = 1 if self.shift else ridges.partial_number(curve)
        return Harmonics(tuple((time, round(hertz / number, 2)) for time, hertz in curve))
