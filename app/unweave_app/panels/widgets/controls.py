"""Controls that each hold one value.

Each calls ``on_change`` for the user's changes, and never for those made by ``display``.
The wheel scrolls the panel that they are in, rather than changing whichever one it passes over.
"""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QSlider

from unweave_app.panels.widgets.elements import describe

_LIST_MARGIN_PIXELS = 30
_WIDEST_LIST_PIXELS = 500


class Choice(QComboBox):
    """A drop-down list. Each option is a title and the value that it stands for."""

    def __init__(
        self,
        name: str,
        options: Iterable[tuple[str, Any]] = (),
        on_change: Callable[[Any], object] | None = None,
        *,
        tip: str = "",
    ) -> None:
        super().__init__()
        self._options: list[tuple[str, Any]] = []
        self.offer(options)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        if on_change:
            self.activated.connect(lambda _: on_change(self.value()))
        describe(self, name, tip)

    def offer(self, options: Iterable[tuple[str, Any]]) -> None:
        """Replace the options. If they are the same as before, the selection stays."""
        options = list(options)
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([title for title, _ in options])
            width = self.view().sizeHintForColumn(0) + _LIST_MARGIN_PIXELS
            self.view().setMinimumWidth(min(width, _WIDEST_LIST_PIXELS))

    def value(self) -> Any:
        return self._options[self.currentIndex()][1]

    def display(self, value: Any) -> None:
        """Select the option that has this value, or else the first."""
        values = [offered for _, offered in self._options]
        self.setCurrentIndex(values.index(value) if value in values else 0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Number(QDoubleSpinBox):
    """A spin box. With ``unset``, the minimum means None, and that text is shown for it."""

    def __init__(
        self,
        name: str,
        on_change: Callable[[Any], object] | None = None,
        *,
        minimum: float,
        maximum: float,
        step: float = 1,
        decimals: int = 0,
        suffix: str = "",
        unset: str = "",
        tip: str = "",
    ) -> None:
        super().__init__(decimals=decimals, suffix=suffix)
        self.setSpecialValueText(unset)
        self.setKeyboardTracking(False)
        self.setRange(minimum, maximum)
        self.setSingleStep(step)
        self.setMinimumWidth(60)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        if on_change:
            self.valueChanged.connect(lambda _: on_change(self.number()))
        describe(self, name, tip)

    def number(self) -> Any:
        """The value: None if it is unset, an int if there are no decimals, and else a float."""
        if self.specialValueText() and self.value() == self.minimum():
            return None
        return self.value() if self.decimals() else round(self.value())

    def display(self, value: float | None) -> None:
        with QSignalBlocker(self):
            self.setValue(self.minimum() if value is None else value)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Of its arrows. With the focus, it would keep the window's shortcuts."""
        super().mouseReleaseEvent(event)
        self.clearFocus()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Check(QCheckBox):
    """A tick box, with its name beside it."""

    def __init__(
        self, name: str, on_change: Callable[[bool], object] | None = None, *, tip: str = ""
    ) -> None:
        super().__init__(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        if on_change:
            self.clicked.connect(lambda: on_change(self.isChecked()))
        describe(self, name, tip)

    def display(self, value: bool) -> None:
        self.setChecked(value)


class Slider(QSlider):
    """A horizontal slider over whole numbers."""

    def __init__(
        self,
        name: str,
        on_change: Callable[[int], object],
        *,
        minimum: int,
        maximum: int,
        tip: str = "",
    ) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.gesture = object()
        """A token that is new for each drag, so that each is one undo step."""
        self.setRange(minimum, maximum)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.valueChanged.connect(on_change)
        self.sliderPressed.connect(self._begin_gesture)
        self.sliderReleased.connect(self._begin_gesture)
        describe(self, name, tip)

    def display(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setValue(round(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _begin_gesture(self) -> None:
        self.gesture = object()
