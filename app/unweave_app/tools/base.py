"""What all tools share: the surface that they draw on, and one gesture as one undo step."""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from msgspec.structs import replace
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QCursor, QPainter

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.project import MAX_MARKS, Eraser, Mark, Point, Says, time_span
from unweave_app.session import Session
from unweave_app.tools.shapes import Mapping, draw_mark

DRAG_PIXELS = 3
"""How far the mouse must move for a click to become a drag."""
_POINT_PIXELS = 2
"""The least distance between the later points of a drag."""


class Surface(Mapping, Protocol):
    """What a tool needs of the spectrogram."""

    session: Session

    def point_at(self, pixel: QPointF) -> Point:
        """The seconds and hertz at a pixel."""

    def levels(self) -> tuple[Array, Array, Array] | None:
        """What is on screen: the seconds of each column, the hertz of each row, and decibels."""


class Tool(ABC):
    """One gesture of the mouse, made when the button goes down. Dropping it abandons the gesture.

    ``opposite`` is true for the right button or Ctrl, and ``shift`` if Shift was held at the press.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    key: ClassVar[str]
    icon: ClassVar[str]
    hint: ClassVar[str]
    takes_the_right_button: ClassVar[bool] = True
    """Whether a drag with it says the opposite. A click with it always gives the menu."""

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        self.surface = surface
        self.session = surface.session
        self.document = surface.session.document
        self.opposite = opposite
        self.shift = shift
        self.points = [surface.point_at(pixel)]
        """The path so far, in seconds and hertz."""
        self._last_pixel = pixel

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        """The mouse's cursor while this tool is in hand, with a brush of this radius."""
        return QCursor(Qt.CursorShape.CrossCursor)

    @classmethod  # noqa: B027
    def hover(cls, session: Session, point: Point | None) -> None:
        """The mouse is over a point while this tool is in hand, or has left the spectrogram."""

    @property
    def dragged(self) -> bool:
        return len(self.points) > 1

    @property
    def says(self) -> Says:
        return "here" if (self.session.pen.state.says == "here") != self.opposite else "not here"

    def drag(self, pixel: QPointF) -> None:
        """Extend the path to a pixel, if that is far enough from its end."""
        least = _POINT_PIXELS if self.dragged else DRAG_PIXELS
        if (pixel - self._last_pixel).manhattanLength() >= least:
            self._last_pixel = pixel
            self.points.append(self.surface.point_at(pixel))

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The seconds and hertz between the first point and the last."""
        first_s, first_hz = self.points[0]
        last_s, last_hz = self.points[-1]
        time = (min(first_s, last_s), max(first_s, last_s))
        hz = (min(first_hz, last_hz), max(first_hz, last_hz))
        return time, hz

    @abstractmethod
    def release(self) -> None:
        """Finish the gesture. What it does to the project is one undo step."""

    @abstractmethod
    def paint(self, painter: QPainter) -> None:
        """Draw the gesture so far."""


class MarkTool(Tool):
    """A tool whose gesture becomes one mark of the selected source."""

    @abstractmethod
    def shape(self) -> Mark | None:
        """The mark so far, or None if it has no size."""

    def mark(self) -> Mark | None:
        return self.with_pen(self.shape())

    def with_pen(self, shape: Mark | None) -> Mark | None:
        """A shape, with what the pen says and how strongly."""
        pen = self.session.pen.state
        if shape is None or isinstance(shape, Eraser):
            return shape
        return replace(shape, says=self.says, strength=pen.strength, firm=self.session.paints_fixes)

    def release(self) -> None:
        if mark := self.mark():
            add_mark(self.session, mark, self.title)

    def paint(self, painter: QPainter) -> None:
        if mark := self.mark():
            source = self.document.source
            colour = (source.colour or "") if source else "white"
            draw_mark(painter, self.surface, mark, colour, bold=True)


def add_mark(session: Session, mark: Mark, title: str) -> None:
    """Give the selected source a mark, as the undo step ``title``. With none, start a source."""
    document = session.document
    source = document.source
    fresh = session.fresh_strokes
    if not any(_overlap_in_time(mark, earlier) for earlier in fresh):
        fresh = ()
        session.pen.set(began_source=source is None)
    session.viewport.select(None)
    is_on_one_stem = session.listening.soloed is not None  # where tools start as "not here"
    selects = isinstance(mark, Eraser) or mark.says == "here" or is_on_one_stem
    session.pen.set(chosen=None, fresh=(*fresh, mark) if selects else ())
    if source is None or document.selected is None:
        document.add_source(marks=(mark,))
    elif len(source.marks) >= MAX_MARKS:
        raise UnweaveError(f"A source holds at most {MAX_MARKS} marks.")
    else:
        document.edit_source(title, document.selected, marks=(*source.marks, mark))


def _overlap_in_time(first: Mark, second: Mark) -> bool:
    starts, stops = zip(time_span(first), time_span(second), strict=True)
    return max(starts) <= min(stops)
