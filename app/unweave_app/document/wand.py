"""What the wand would take under the mouse, worked out in the background."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from unweave import events
from unweave.arrays import Array
from unweave.audio import Recording
from unweave.project import Mark, Point
from unweave.runtime import Step, Steps, Work
from unweave_app.document.document import Document
from unweave_app.document.messages import Messages
from unweave_app.document.worker import Worker

if TYPE_CHECKING:
    from unweave.events import Note

Sound = Callable[[int, int], Array]


class Wand(QObject):
    """It looks at what the spectrogram shows: ``shown`` gives that sound."""

    changed = Signal()

    def __init__(self, document: Document, shown: Callable[[], Sound], messages: Messages) -> None:
        super().__init__(document)
        self._document = document
        self._shown = shown
        self.shape: Mark | None = None
        """What a click would take now."""
        self._hovering = Worker(self)
        self._taking = Worker(self)
        self._taking.failed.connect(messages.error)
        self._wanted: Point | None = None
        document.opened.connect(self._taking.cancel)
        document.opened.connect(partial(self.hover, None))

    def hover(self, point: Point | None) -> None:
        """Show what is under a point, or nothing. While the mouse moves, each search runs to its
        end and the next starts from the newest point."""
        self._wanted = point
        if point is None:
            self._hovering.cancel()
            self._show_shape(None)
        elif not self._hovering.busy:
            self._hovering.start(self._search(point), partial(self._show, point))

    def take(self, point: Point, then: Callable[["Note | Mark | None"], object]) -> None:
        self._taking.start(self._search(point), then)

    def _show(self, point: Point | None, found: "Note | Mark | None") -> None:
        self._show_shape(found.as_mark() if isinstance(found, events.Note) else found)
        if self._wanted != point:
            self.hover(self._wanted)

    def _show_shape(self, shape: Mark | None) -> None:
        if shape != self.shape:
            self.shape = shape
            self.changed.emit()

    def _search(self, point: Point) -> Work:
        return partial(_sound_at, self._document.recording, self._shown(), point)


def _sound_at(recording: Recording, sound: Sound, point: Point) -> Steps["Note | Mark | None"]:
    yield Step(0)
    reach = (point[0] - events.WAND_REACH_S, point[0] + events.WAND_REACH_S)
    clip = recording.clip(recording.span(reach))
    return (
        yield from events.sound_at(replace(clip, samples=sound(clip.start, clip.frames)), point)
    )
