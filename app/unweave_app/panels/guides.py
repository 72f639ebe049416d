"""What else the user knows about the selected source: a line for each guide."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace
from PySide6.QtWidgets import QMenu, QWidget

from unweave.project import Example, Source
from unweave_app.panels.widgets import (
    CheckField,
    ChoiceField,
    NumberField,
    clipped_label,
    column,
    form,
    holder,
    label,
    menu_button,
    row,
    small_button,
)
from unweave_app.session import Session
from unweave_app.views.response import ResponsePlot
from unweave_app.wording import clock, counted

_USES = [  # each value is the reference's (hummed, stem)
    ("Its sound", (False, False)),
    ("Its tune only", (True, False)),
    ("A stem to repair", (False, True)),
]
_ALIGN = CheckField("Align", tip="Follow the recording's tempo automatically")
_SCORE_OFFSET = NumberField(
    "Score offset",
    minimum=-3600,
    maximum=3600,
    step=0.05,
    decimals=2,
    suffix=" s",
    tip="Moves the notes later",
)
_USE = ChoiceField("Use of the reference", _USES)
_FIND_OFFSET = CheckField("Find", tip="Find how late it is, within a second")
_REFERENCE_OFFSET = NumberField(
    "How late",
    minimum=-43_200,
    maximum=43_200,
    step=0.01,
    decimals=3,
    suffix=" s",
    tip="How late the reference is",
)
_LEVEL = NumberField(
    "Level", minimum=-60, maximum=60, suffix=" dB", tip="On top of the level that is found"
)
_ADAPTIVE = CheckField("Let the response adapt")


class _GuideLine(NamedTuple):
    """A guide in words, and the changes to its source that remove it."""

    text: str
    removal: dict[str, Any]


def _example_text(example: Example) -> str:
    if example.model:
        name = example.model.file.name if example.model.file else example.model.name
        return f"Model: {name}"
    when = ""
    if example.time:
        start, stop = example.time
        when = f" {clock(start)} to {clock(stop)}"
    if example.audio:
        return f"Example: {example.audio.name}{when}"
    return f"Alone from{when}"


def _guide_lines(source: Source) -> list[_GuideLine]:
    lines = []
    if source.marks:
        lines.append(_GuideLine(counted(len(source.marks), "mark"), {"marks": ()}))
    if source.notes:
        lines.append(_GuideLine(counted(len(source.notes), "note"), {"notes": ()}))
    if source.silent:
        lines.append(_GuideLine(counted(len(source.silent), "silent range"), {"silent": ()}))
    for index, example in enumerate(source.examples):
        others = source.examples[:index] + source.examples[index + 1 :]
        lines.append(_GuideLine(_example_text(example), {"examples": others}))
    if source.pitch:
        origin = source.pitch.file.name if source.pitch.file else "drawn"
        lines.append(_GuideLine(f"Pitch: {origin}", {"pitch": None}))
    if source.score:
        lines.append(_GuideLine(f"Score: {source.score.file.name}", {"score": None}))
    if source.reference:
        lines.append(_GuideLine(f"Reference: {source.reference.audio.name}", {"reference": None}))
    if source.response:
        lines.append(_GuideLine(f"Response: {source.response.audio.name}", {"response": None}))
    if source.components:
        text = counted(len(source.components), "moved component")
        lines.append(_GuideLine(text, {"components": ()}))
    return lines


class GuidesSection(QWidget):
    """The list of the source's guides, and the controls of its score, reference and response."""

    def __init__(self, session: Session, adding: QMenu) -> None:
        super().__init__()
        self._document = session.document
        self._shown: list[_GuideLine] = []
        self.rows: list[QWidget] = []
        self._list = column(spacing=0)
        self._score = self._build_score_controls()
        self._reference = self._build_reference_controls()
        self.adaptive = _ADAPTIVE.control(self._setter("response", "adaptive"))
        self.plot = ResponsePlot(session)
        heading = row(
            label("What else you know", style="heading"),
            None,
            menu_button("Add", adding, "Examples, pitches, a score or a reference"),
        )
        self.setLayout(
            column(heading, self._list, self._score, self._reference, self.adaptive, self.plot)
        )
        self._document.changed.connect(self._refresh)

    def _build_score_controls(self) -> QWidget:
        self.align = _ALIGN.control(self._setter("score", "align"))
        self.score_offset = _SCORE_OFFSET.control(self._setter("score", "offset_s"))
        return holder(form(("Score", row(self.align, self.score_offset))))

    def _build_reference_controls(self) -> QWidget:
        self.use = _USE.control(self._set_use)
        self.finds = _FIND_OFFSET.control(self._set_finding)
        self.late = _REFERENCE_OFFSET.control(self._setter("reference", "offset_s"))
        self.level = _LEVEL.control(self._setter("reference", "gain_db"))
        return holder(
            form(("Gives", self.use), ("Late by", row(self.finds, self.late, self.level)))
        )

    def _set_use(self, use: tuple[bool, bool]) -> None:
        hummed, stem = use
        self._set("reference", hummed=hummed, stem=stem)

    def _set_finding(self, on: bool) -> None:
        self._set("reference", offset_s=None if on else 0.0)

    def _setter(self, guide: str, key: str) -> Callable[[Any], None]:
        return lambda value: self._set(guide, **{key: value})

    def _set(self, guide: str, **changes: Any) -> None:
        """Change some fields of one of the selected source's guides, such as its ``score``."""
        index = self._document.selected
        old = getattr(self._document.source, guide, None)
        if index is not None and old:
            self._document.edit_source(
                f"Change the {guide}",
                index,
                gesture=(index, guide, *changes),
                **{guide: replace(old, **changes)},
            )

    def _remove(self, change: dict[str, Any]) -> None:
        if self._document.selected is not None:
            self._document.edit_source("Remove a guide", self._document.selected, **change)

    def _refresh(self) -> None:
        source = self._document.source
        if source is None:
            return
        self._show_lines(_guide_lines(source))
        self._score.setVisible(source.score is not None)
        self._reference.setVisible(source.reference is not None)
        self.adaptive.setVisible(source.response is not None)
        self.adaptive.display(bool(source.response and source.response.adaptive))
        if source.score:
            self.align.display(source.score.align)
            self.score_offset.display(source.score.offset_s)
        if reference := source.reference:
            self.use.display((reference.hummed, reference.stem))
            self.finds.display(reference.offset_s is None)
            self.late.display(reference.offset_s or 0)
            self.late.setEnabled(reference.offset_s is not None)
            self.level.display(reference.gain_db)

    def _show_lines(self, lines: list[_GuideLine]) -> None:
        if lines == self._shown:
            return
        for widget in self.rows:
            widget.hide()
            widget.deleteLater()
        self._shown = lines
        self.rows = [self._removable_row(line) for line in lines]
        for widget in self.rows:
            self._list.addWidget(widget)

    def _removable_row(self, line: _GuideLine) -> QWidget:
        remove = small_button(
            f"Remove {line.text}", partial(self._remove, line.removal), picture="close"
        )
        return holder(row(clipped_label(line.text), remove))
