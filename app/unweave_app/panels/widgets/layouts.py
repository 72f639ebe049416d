"""Rows, columns and forms, built from what they hold."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from unweave_app.panels.widgets.elements import label

Item = QWidget | QLayout | None
"""What a row or a column holds. None is empty space that stretches."""


def row(*items: Item, margin: int = 0, spacing: int = 5) -> QHBoxLayout:
    """The items from left to right. ``margin`` and ``spacing`` are in pixels."""
    layout = QHBoxLayout()
    _fill(layout, items, margin, spacing)
    return layout


def column(*items: Item, margin: int = 0, spacing: int = 5) -> QVBoxLayout:
    """The items from top to bottom. ``margin`` and ``spacing`` are in pixels."""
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
    """A line for each pair of a title and a field."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in rows:
        layout.addRow(label(title), field)
    return layout


def holder(layout: QLayout) -> QWidget:
    """A widget around a layout, so that all of it can be hidden or disabled at once."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """An area in which ``content`` scrolls up and down."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area
