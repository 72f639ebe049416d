"""What else the user knows about the selected source: a line for each guide."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget

from unweave.project import Example, Source
from unweave_app.panels.widgets import (
    Check,
    Choice,
    Number,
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

_USES = [
    ("Its sound", (False, False)),
    ("Its tune only", (True, False)),
    ("A stem to repair", (False, True)),
]


def _example(example: Example) -> str:
    if example.model:
        return f"Model: {example.model.file.name if example.model.file else example.model.name}"
    when = f" {clock(example.time[0])} to {clock(example.time[1])}" if example.time else ""
    return f"Example: {example.audio.name}{when}" if example.audio else f"Alone from{when}"


def _lines(source: Source) -> list[tuple[str, dict[str, Any]]]:
    """Each guide in words, and the change that removes it."""
    lines: list[tuple[str, dict[str, Any]]] = []
    if source.marks:
        lines.append((counted(len(source.marks), "mark"), {"marks": ()}))
    if source.silent:
        lines.append((counted(len(source.silent), "silent range"), {"silent": ()}))
    for index, example in enumerate(source.examples):
        lines.append(
            (
                _example(example),
                {"examples": source.examples[:index] + source.examples[index + 1 :]},
            )
        )
    if source.pitch:
        lines.append(
            (f"Pitch: {source.pitch.file.name if source.pitch.file else 'drawn'}", {"pitch": None})
        )
    if source.score:
        lines.append((f"Score: {source.score.file.name}", {"score": None}))
    if source.reference:
        lines.append((f"Reference: {source.reference.audio.name}", {"reference": None}))
    if source.response:
        lines.append((f"Response: {source.response.audio.name}", {"response": None}))
    if source.components:
        lines.append((counted(len(source.components), "moved component"), {"components": ()}))
    return lines


class GuidesSection(QWidget):
    def __init__(self, session: Session, adding: QMenu) -> None:
        super().__init__()
        self._document = session.document
        self._shown: list[tuple[str, dict[str, Any]]] = []
        self.rows: list[QWidget] = []
        self._list = column(spacing=0)
        self.align = Check(
            "Align", self._setter("score", "align"), "Follow the recording's tempo automatically"
        )
        self.score_offset = Number(
            "Score offset",
            (-3600, 3600, 0.05),
            self._setter("score", "offset_s"),
            "Moves the notes later",
            decimals=2,
            suffix=" s",
        )
        self.use = Choice(
            "Use of the reference",
            _USES,
            lambda use: self._set("reference", hummed=use[0], stem=use[1]),
        )
        self.finds = Check(
            "Find",
            lambda on: self._set("reference", offset_s=None if on else 0.0),
            "Find how late it is, within a second",
        )
        self.late = Number(
            "How late",
            (-43_200, 43_200, 0.01),
            self._setter("reference", "offset_s"),
            "How late the reference is",
            decimals=3,
            suffix=" s",
        )
        self.level = Number(
            "Level",
            (-60, 60, 1),
            self._setter("reference", "gain_db"),
            "On top of the level that is found",
            suffix=" dB",
        )
        self.adaptive = Check("Let the response adapt", self._setter("response", "adaptive"))
        self._score = holder(form(("Score", row(self.align, self.score_offset))))
        self._reference = holder(
            form(("Gives", self.use), ("Late by", row(self.finds, self.late, self.level)))
        )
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

    def _setter(self, guide: str, key: str) -> Callable[[Any], None]:
        return lambda value: self._set(guide, **{key: value})

    def _set(self, guide: str, **changes: Any) -> None:
        index, old = self._document.selected, getattr(self._document.source, guide, None)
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
        self._show_lines(_lines(source))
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

    def _show_lines(self, lines: list[tuple[str, dict[str, Any]]]) -> None:
        if lines == self._shown:
            return
        for widget in self.rows:
            widget.hide()
            widget.deleteLater()
        self._shown, self.rows = lines, []
        for text, change in lines:
            words = label(text)
            words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self.rows.append(
                holder(
                    row(
                        words,
                        small_button(
                            f"Remove {text}", partial(self._remove, change), picture="close"
                        ),
                    )
                )
            )
            self._list.addWidget(self.rows[-1])
