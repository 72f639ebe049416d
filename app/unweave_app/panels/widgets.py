"""Small widgets that keep users' text as text, and have a name for screen readers."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from unweave.errors import UnweaveError
from unweave_app.theme import icon
from unweave_app.wording import tooltip

Item = QWidget | QLayout | None
"""None stretches."""


def label(text: str = "", *, style: str = "", wrap: bool = False) -> QLabel:
    """``style`` is ``faint``, ``heading`` or ``problem``."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if style:
        widget.setProperty(style, True)
    return widget


def describe(widget: QWidget, name: str, tip: str = "") -> None:
    widget.setAccessibleName(name)
    widget.setToolTip(tooltip(tip or name))


def button(text: str, act: Callable[[], object], tip: str = "") -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: act())
    describe(widget, text, tip)
    return widget


def small_button(
    name: str, act: Callable[[], object], *, text: str = "", picture: str = ""
) -> QToolButton:
    widget = QToolButton()
    widget.setText(text)
    if picture:
        widget.setIcon(icon(picture))
        widget.setProperty("picture", picture)
    widget.setProperty("outlined", bool(text))
    widget.clicked.connect(lambda: act())
    describe(widget, name)
    return widget


def action_button(action: QAction, *, with_text: bool = True) -> QToolButton:
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setAccessibleName(action.iconText())
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setProperty("outlined", True)
    return widget


def menu_button(text: str, menu: QMenu, tip: str) -> QPushButton:
    widget = button(text, lambda: None, tip)
    widget.setMenu(menu)
    return widget


def row(*items: Item, margin: int = 0, spacing: int = 5) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, margin, spacing)
    return layout


def column(*items: Item, margin: int = 0, spacing: int = 5) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, margin, spacing)
    return layout


def _fill(layout: QBoxLayout, items: Iterable[Item], margin: int, spacing: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in rows:
        layout.addRow(label(title), field)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def ask(parent: QWidget, text: str, *answers: str) -> str | None:
    """The answer that was chosen, or None for Cancel. The first is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, "Unweave", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.setDefaultButton(buttons[0])
    box.exec()
    chosen = next(
        (a for a, b in zip(answers, buttons, strict=True) if b is box.clickedButton()), None
    )
    box.deleteLater()
    return chosen


class Dialog(QDialog):
    """Some fields and one action. If the action is refused, the dialog says why and stays."""

    def __init__(self, parent: QWidget, title: str, verb: str, *fields: Item) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.problem = label(style="problem", wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.confirm = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._try)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(*fields, self.problem, buttons, margin=14))
        self.setMinimumWidth(420)

    def act(self) -> bool | None:
        """Return False to stay open."""
        return None

    def _try(self) -> None:
        try:
            if self.act() is not False:
                self.accept()
        except UnweaveError as error:
            self.problem.setText(str(error))


# Each control calls ``act`` for the user's changes, and never for those made by ``display``.
# The wheel scrolls the panel that they are in, rather than changing whichever one it passes over.


class Choice(QComboBox):
    def __init__(
        self,
        name: str,
        options: Iterable[tuple[str, Any]],
        act: Callable[[Any], object],
        tip: str = "",
    ) -> None:
        super().__init__()
        self._options: list[tuple[str, Any]] = []
        self.offer(options)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(7)
        self.activated.connect(lambda _: act(self.value()))
        describe(self, name, tip)

    def offer(self, options: Iterable[tuple[str, Any]]) -> None:
        options = list(options)
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([title for title, _ in options])
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 500))

    def value(self) -> Any:
        return self._options[self.currentIndex()][1]

    def display(self, value: Any) -> None:
        values = [own for _, own in self._options]
        self.setCurrentIndex(values.index(value) if value in values else 0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Number(QDoubleSpinBox):
    def __init__(
        self,
        name: str,
        limits: tuple[float, float, float],
        act: Callable[[Any], object],
        tip: str = "",
        *,
        decimals: int = 0,
        suffix: str = "",
        unset: str = "",
    ) -> None:
        """``limits`` are the least, the most and the step. With ``unset``, the least means None."""
        super().__init__(decimals=decimals, suffix=suffix)
        self.setSpecialValueText(unset)
        self.setKeyboardTracking(False)
        self.setRange(*limits[:2])
        self.setSingleStep(limits[2])
        self.setMinimumWidth(60)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(lambda _: act(self.number()))
        describe(self, name, tip)

    def number(self) -> Any:
        if self.specialValueText() and self.value() == self.minimum():
            return None
        return self.value() if self.decimals() else round(self.value())

    def display(self, value: float | None) -> None:
        with QSignalBlocker(self):
            self.setValue(self.minimum() if value is None else value)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Check(QCheckBox):
    def __init__(self, name: str, act: Callable[[bool], object], tip: str = "") -> None:
        super().__init__(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.clicked.connect(lambda: act(self.isChecked()))
        describe(self, name, tip)

    def display(self, value: bool) -> None:
        self.setChecked(value)


class Slider(QSlider):
    def __init__(
        self, name: str, limits: tuple[int, int], act: Callable[[int], object], tip: str = ""
    ) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.gesture = object()
        """New for each drag, so that each is one undo step."""
        self.setRange(*limits)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.valueChanged.connect(act)
        for signal in (self.sliderPressed, self.sliderReleased):
            signal.connect(lambda: setattr(self, "gesture", object()))
        describe(self, name, tip)

    def display(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setValue(round(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
