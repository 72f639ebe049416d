"""What all tools share: the surface that they draw on, and one gesture as one undo step."""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from msgspec.structs import replace
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QCursor, QPainter

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.project import MAX_MARKS, Eraser, Mark, Point
from unweave_app.session import Session
from unweave_app.tools.shapes import Mapping, draw_mark

DRAG_PIXELS = 3


class Surface(Mapping, Protocol):
    session: Session

    def point_at(self, pixel: QPointF) -> Point: ...

    def levels(self) -> tuple[Array, Array, Array] | None:
        """What is on screen: the seconds of each column, the hertz of each row, and decibels."""


class Tool(ABC):
    """One is made for each gesture, when the button goes down. Dropping it abandons the gesture."""

    name: ClassVar[str]
    title: ClassVar[str]
    key: ClassVar[str]
    icon: ClassVar[str]
    hint: ClassVar[str]

    def __init__(self, surface: Surface, pixel: QPointF, *, opposite: bool, shift: bool) -> None:
        self.surface, self.session, self.document = (
            surface,
            surface.session,
            surface.session.document,
        )
        self.opposite, self.shift = opposite, shift
        self.points, self._pixels = [surface.point_at(pixel)], [pixel]

    @classmethod
    def cursor(cls, radius_px: int) -> QCursor:
        return QCursor(Qt.CursorShape.CrossCursor)

    @property
    def dragged(self) -> bool:
        return len(self.points) > 1

    def drag(self, pixel: QPointF) -> None:
        if (pixel - self._pixels[-1]).manhattanLength() >= (2 if self.dragged else DRAG_PIXELS):
            self._pixels.append(pixel)
            self.points.append(self.surface.point_at(pixel))

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The seconds and hertz between the first point and the last."""
        (t0, f0), (t1, f1) = self.points[0], self.points[-1]
        return (min(t0, t1), max(t0, t1)), (min(f0, f1), max(f0, f1))

    @abstractmethod
    def release(self) -> None: ...

    @abstractmethod
    def paint(self, painter: QPainter) -> None: ...


class MarkTool(Tool):
    """A tool whose gesture becomes one mark of the selected source."""

    @abstractmethod
    def shape(self) -> Mark | None:
        """The mark so far, or None if it has no size."""

    def mark(self) -> Mark | None:
        shape, grip = self.shape(), self.session.pen.grip
        if shape is None or isinstance(shape, Eraser):
            return shape
        here = (grip.says == "here") != self.opposite
        return replace(shape, says="here" if here else "not here", strength=grip.strength)

    def release(self) -> None:
        if mark := self.mark():
            add_mark(self.session, mark, self.title)

    def paint(self, painter: QPainter) -> None:
        if mark := self.mark():
            source = self.document.source
            draw_mark(
                painter, self.surface, mark, source.colour or "" if source else "white", bold=True
            )


def add_mark(session: Session, mark: Mark, title: str) -> None:
    """With no source yet, the mark starts one."""
    document, source = session.document, session.document.source
    if source is None or document.selected is None:
        document.add_source(marks=(mark,))
    elif len(source.marks) >= MAX_MARKS:
        raise UnweaveError(f"A source holds at most {MAX_MARKS} marks.")
    else:
        document.edit_source(title, document.selected, marks=(*source.marks, mark))
