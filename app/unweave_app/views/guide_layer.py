"""All marks, pitches and notes as one picture, which is drawn a little at a time.

Thousands of marks take seconds. Meanwhile the last picture stands in, stretched to the view.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QObject, QRectF, Qt, QTimer
from PySide6.QtGui import QPainter, QPixmap

from unweave.project import Eraser, Mark, time_span
from unweave_app.document.viewport import Range
from unweave_app.tools.shapes import draw_mark, outline
from unweave_app.views.notes import draw_notes
from unweave_app.views.pitches import draw_pitches
from unweave_app.views.spectrogram import Spectrogram

_SLICE_S = 0.008
"""For how long marks are drawn before the window has its turn."""


@dataclass(frozen=True)
class _Painted:
    """What is drawn of one source."""

    marks: Sequence[Mark]
    colour: str
    is_selected: bool


@dataclass(frozen=True)
class _Content:
    time: Range
    heights: Range
    area: QRectF
    others: object
    """All else that decides the picture, but the marks."""
    sources: Sequence[_Painted]
    """In the order of drawing, with the selected one last."""

    def added_since(self, earlier: "_Content") -> Sequence[Mark] | None:
        """The marks that the last source has gained. None if one erases, or more has changed."""
        if not (self.sources and earlier.sources):
            return None
        *lower, top = self.sources
        count = len(earlier.sources[-1].marks)
        without = [*lower, _Painted(top.marks[:count], top.colour, top.is_selected)]
        added = top.marks[count:]
        is_the_same = _Content(self.time, self.heights, self.area, self.others, without) == earlier
        return added if is_the_same and not any(isinstance(m, Eraser) for m in added) else None


class GuideLayer(QObject):
    def __init__(self, canvas: Spectrogram) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._session = canvas.session
        self._shown: tuple[_Content, QPixmap] | None = None
        self._begun: tuple[_Content, QPixmap, Iterator[None]] | None = None
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._go_on)
        self._session.document.opened.connect(self._forget)

    @property
    def is_drawing(self) -> bool:
        return self._begun is not None

    def paint(self, painter: QPainter) -> None:
        """Paint the newest picture that there is, and see to it that the right one comes."""
        content = self._content()
        session = self._session
        if not (
            session.notes.shown or session.pitches.by_id or any(s.marks for s in content.sources)
        ):
            self._forget()
        elif self._shown and self._shown[0] == content:
            self._begun = None
        elif not (self._begun and self._begun[0] == content):
            self._begin(content)
            self._draw_some()
        if self._shown:
            self._paint_shown(painter, *self._shown)

    def _paint_shown(self, painter: QPainter, shown: _Content, pixmap: QPixmap) -> None:
        corners = zip(shown.time, shown.heights[::-1], strict=True)
        ratio = pixmap.devicePixelRatio()
        drawn = QRectF(shown.area.topLeft() * ratio, shown.area.size() * ratio)
        painter.drawPixmap(QRectF(*self._canvas.to_pixels(corners)), pixmap, drawn)

    def _content(self) -> _Content:
        session, view = self._session, self._canvas.view
        selected = session.document.source
        sources = sorted(session.document.project.sources, key=lambda source: source is selected)
        painted = [_Painted(s.marks, s.colour or "", s is selected) for s in sources]
        others = (view.scale, session.pitches.by_id, session.notes.shown)
        return _Content(view.time, view.heights, self._canvas.area(), others, painted)

    def _begin(self, content: _Content) -> None:
        """A new stroke is added to the picture that is there."""
        added = content.added_since(self._shown[0]) if self._shown else None
        if self._shown and added is not None:
            pixmap, top = self._shown[1].copy(), content.sources[-1]
            work = self._draw_marks(pixmap, _Painted(added, top.colour, top.is_selected))
        else:
            pixmap = self._blank()
            work = self._draw_all(pixmap, content)
        self._begun = (content, pixmap, work)

    def _go_on(self) -> None:
        """The marks are placed by the view as it is, so that must be the one they were begun in."""
        if self._begun and self._begun[0] == self._content():
            self._draw_some()
            if self._begun:
                return
        self._canvas.redraw()

    def _draw_some(self) -> None:
        assert self._begun
        content, pixmap, work = self._begun
        deadline = time.perf_counter() + _SLICE_S
        for _ in work:
            if time.perf_counter() > deadline:
                self._timer.start()
                return
        self._shown, self._begun = (content, pixmap), None

    def _draw_all(self, pixmap: QPixmap, content: _Content) -> Iterator[None]:
        for source in content.sources:
            if any(isinstance(mark, Eraser) for mark in source.marks):
                own = self._blank()  # its erasers must spare the other sources
                yield from self._draw_marks(own, source)
                with QPainter(pixmap) as painter:
                    painter.drawPixmap(0, 0, own)
            else:
                yield from self._draw_marks(pixmap, source)
        with QPainter(pixmap) as painter:
            self._draw_pitches(painter)

    def _draw_marks(self, pixmap: QPixmap, source: _Painted) -> Iterator[None]:
        """Yields after each mark, with no painter open."""
        canvas = self._canvas
        for mark in source.marks:
            start, stop = time_span(mark)
            if start <= canvas.view.time[1] and canvas.view.time[0] <= stop:
                with QPainter(pixmap) as painter:
                    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                    if isinstance(mark, Eraser):
                        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
                        painter.fillPath(outline(canvas, mark), Qt.GlobalColor.black)
                    else:
                        draw_mark(painter, canvas, mark, source.colour, bold=source.is_selected)
            yield

    def _draw_pitches(self, painter: QPainter) -> None:
        session, canvas = self._session, self._canvas
        colours = {n: s.colour or "" for n, s in session.document.state.sources_by_id().items()}
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for source_id, colour in colours.items():
            for pitches in session.pitches.by_id.get(source_id, ()):
                draw_pitches(painter, canvas, pitches, colour, canvas.view.time)
        if shown := session.notes.shown:
            draw_notes(painter, canvas, shown, colours, canvas.view.time)

    def _blank(self) -> QPixmap:
        """A transparent pixmap that covers the canvas, at the screen's resolution."""
        ratio = self._canvas.devicePixelRatioF()
        pixmap = QPixmap(self._canvas.size() * ratio)
        pixmap.setDevicePixelRatio(ratio)
        pixmap.fill(Qt.GlobalColor.transparent)
        return pixmap

    def _forget(self) -> None:
        self._shown = self._begun = None
