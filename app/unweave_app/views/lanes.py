"""A lane for each source: drag out when it is silent, or with Shift when it is alone."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unweave.project import Example, Source, TimeRange, merged_ranges, ranges_without
from unweave_app.session import Session
from unweave_app.theme import PLOT, PLOT_TEXT, faded
from unweave_app.views.plot import AXIS_WIDTH

_LANE, _TALLEST = 17, 110
_HINT = "Drag where a source is silent; Shift-drag where it plays alone; right-drag to clear."


class Lanes(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self._drag: tuple[int, str, float, float] | None = None
        """The source, what the drag says, and the seconds where it began and where it is."""
        self.setAccessibleName("When each source plays")
        self.setToolTip(_HINT)
        self.setCursor(Qt.CursorShape.IBeamCursor)
        self._document.changed.connect(self._refresh)
        session.viewport.moved.connect(self.update)

    def pixel_at(self, index: int, seconds: float) -> QPointF:
        start, stop = self._session.viewport.time
        x = AXIS_WIDTH + (seconds - start) / (stop - start) * (self.width() - AXIS_WIDTH)
        return QPointF(min(max(x, AXIS_WIDTH), self.width()), (index + 0.5) * self._lane_height())

    def abandon(self) -> bool:
        drag, self._drag = self._drag, None
        self.update()
        return drag is not None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = min(
            int(event.position().y() / self._lane_height()), len(self._document.project.sources) - 1
        )
        self._document.select(index)
        says = "alone" if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else "silent"
        time = self._seconds_at(event)
        self._drag = (
            index,
            "clear" if event.button() == Qt.MouseButton.RightButton else says,
            time,
            time,
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag = (*self._drag[:3], self._seconds_at(event))
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._drag:
            return
        index, says, *ends = self._drag
        self.abandon()
        source, time = self._document.project.sources[index], (min(ends), max(ends))
        clicked = self._stretch(index, time).width() < 3
        if says == "clear":
            self._clear(index, source, time, clicked)
        elif says == "alone" and not clicked:
            self._document.edit_source(
                "Example", index, examples=(*source.examples, Example(time=time))
            )
        elif not clicked:
            self._document.edit_source(
                "Silent range", index, silent=tuple(merged_ranges([*source.silent, time]))
            )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(PLOT))
            font = painter.font()
            font.setPixelSize(min(11, max(round(self._lane_height()) - 2, 1)))
            painter.setFont(font)
            for index, source in enumerate(self._document.project.sources):
                self._draw_lane(painter, index, source)
            if self._drag:
                painter.fillRect(
                    self._stretch(self._drag[0], self._drag[2:]).normalized(), faded("white", 0.4)
                )

    def _draw_lane(self, painter: QPainter, index: int, source: Source) -> None:
        colour, chosen = source.colour or "", index == self._document.selected
        whole = self._stretch(index, self._session.viewport.time)
        painter.fillRect(whole, faded(colour, 0.5 if chosen else 0.28))
        painter.setPen(QColor(colour))
        name = painter.fontMetrics().elidedText(
            source.name, Qt.TextElideMode.ElideMiddle, AXIS_WIDTH - 4
        )
        painter.drawText(
            QRectF(3, whole.top(), AXIS_WIDTH, whole.height()), Qt.AlignmentFlag.AlignVCenter, name
        )
        if chosen and not (source.silent or source.examples):
            painter.setPen(faded("white", 0.75))
            painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, "drag where it is silent")
        alone = [example.time for example in source.examples if example.time and not example.audio]
        for words, ranges, ground, ink in (
            ("silent", source.silent, PLOT, PLOT_TEXT),
            ("alone", alone, colour, "black"),
        ):
            for stretch in (self._stretch(index, time) for time in ranges):
                painter.fillRect(stretch, QColor(ground))
                if words == "silent":
                    painter.fillRect(
                        stretch, QBrush(faded(colour, 0.35), Qt.BrushStyle.BDiagPattern)
                    )
                painter.setPen(QColor(ink))
                painter.drawText(
                    stretch, Qt.AlignmentFlag.AlignCenter, words * (stretch.width() > 40)
                )

    def _clear(self, index: int, source: Source, time: TimeRange, clicked: bool) -> None:
        def touched(own: TimeRange | None) -> bool:
            return own is not None and own[0] <= time[1] and time[0] <= own[1]

        silent = (
            [own for own in source.silent if not touched(own)]
            if clicked
            else ranges_without(source.silent, time)
        )
        examples = tuple(
            example for example in source.examples if example.audio or not touched(example.time)
        )
        self._document.edit_source("Clear range", index, silent=tuple(silent), examples=examples)

    def _lane_height(self) -> float:
        return self.height() / max(len(self._document.project.sources), 1)

    def _stretch(self, index: int, time: TimeRange) -> QRectF:
        half = QPointF(0, self._lane_height() / 2 - 1)
        return QRectF(self.pixel_at(index, time[0]) - half, self.pixel_at(index, time[1]) + half)

    def _seconds_at(self, event: QMouseEvent) -> float:
        start, stop = self._session.viewport.time
        share = (event.position().x() - AXIS_WIDTH) / (self.width() - AXIS_WIDTH)
        return round(start + min(max(share, 0), 1) * (stop - start), 3)

    def _refresh(self) -> None:
        self._drag = None
        self.setFixedHeight(min(_LANE * len(self._document.project.sources), _TALLEST))
        self.update()
