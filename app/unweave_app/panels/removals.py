"""The Remove tab: the list of removals, and the controls of the selected one."""

import math
from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QGridLayout, QLabel, QListWidget, QSizePolicy, QWidget

from unweave.pipeline import Outcome
from unweave.project import Clicks, Hum, PassingSound, Removal, SteadyNoise, time_span
from unweave_app.panels.similar import SimilarSection
from unweave_app.panels.widgets import (
    Check,
    Choice,
    Slider,
    action_button,
    column,
    describe,
    form,
    holder,
    label,
    row,
)
from unweave_app.session import Session
from unweave_app.wording import clock, counted, removal_title

_START = (
    "Select an unwanted sound with any tool, and press Delete. The rest stays untouched.\n\n"
    "For hiss or rumble, select a stretch in which it is alone, and press Learn Noise.\n\n"
    "Remove Clicks mends a selected stretch, or else the whole recording."
)
_LIST_PIXELS = 74
_LEAST_HIDDEN_S = 0.03
"""Filling is offered for a hole that lasts this long."""


class RemovalsPanel(QWidget):
    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        self._removals = session.removals
        names = ("remove", "noise", "remove_hum", "remove_clicks", "similar", "put_back")
        self.buttons = {name: action_button(actions[name]) for name in names}
        self.list = QListWidget()
        self.list.setFixedHeight(_LIST_PIXELS)
        describe(self.list, "Removals", "Click one to see it and to adjust it")
        self.list.currentRowChanged.connect(self._select)
        self.remark = label(style="faint", wrap=True)
        self.similar = SimilarSection(session)
        self._form = self._build_form()
        selected = row(self.buttons["similar"], None, self.buttons["put_back"])
        self._details = holder(column(self._form, self.remark, selected))
        self._start = label(_START, style="faint", wrap=True)
        self.buttons["remove"].setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        adding = QGridLayout()
        adding.setSpacing(2)
        for index, name in enumerate(names[:4]):
            self.buttons[name].setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            adding.addWidget(self.buttons[name], *divmod(index, 2))
        parts = (adding, self._start, self.list, self._details, self.similar, None)
        self.setLayout(column(*parts, margin=6))
        session.similar.changed.connect(self._refresh)
        self._refresh()

    def _build_form(self) -> QFormLayout:
        edit = self._removals.edit
        self.of = Choice("What it is taken from", [], lambda name: edit("Take it from", of=name))
        self.amount = Slider(
            "Amount",
            lambda percent: edit("Amount", gesture=self.amount.gesture, amount=percent / 100),
            minimum=0,
            maximum=100,
            tip="How much is taken",
        )
        self.floor = Slider(
            "Floor",
            lambda db: edit("Floor", gesture=self.floor.gesture, floor_db=float(db)),
            minimum=-60,
            maximum=0,
            tip="Nothing is turned down further than this. Raise it if what remains warbles",
        )
        self.sensitivity = Slider(
            "Sensitivity",
            lambda percent: edit(
                "Sensitivity", gesture=self.sensitivity.gesture, sensitivity=percent / 100
            ),
            minimum=0,
            maximum=100,
            tip="To the right, fainter clicks are mended, and more is mistaken for a click",
        )
        self.mains = Choice(
            "The frequency of the mains",
            [("50 or 60 Hz", None), ("50 Hz", 50.0), ("60 Hz", 60.0)],
            lambda hertz: edit("Mains frequency", hz=hertz),
        )
        self.fill = Check(
            "Fill the hole",
            lambda on: edit("Fill the hole", fill=on),
            tip="Where the sound hides all else, put in the stretch from nearby that fits best",
        )
        self._amount_readout = self._readout()
        self._floor_readout = self._readout()
        self._floor_row = holder(row(self.floor, self._floor_readout))
        self._sensitivity_readout = self._readout()
        self._sensitivity_row = holder(row(self.sensitivity, self._sensitivity_readout))
        return form(
            ("From", self.of),
            ("Amount", row(self.amount, self._amount_readout)),
            ("Floor", self._floor_row),
            ("Sensitivity", self._sensitivity_row),
            ("Mains", self.mains),
            ("", self.fill),
        )

    def _readout(self) -> QLabel:
        readout = label(style="faint")
        readout.setFixedWidth(self.fontMetrics().horizontalAdvance("-60 dB") + 6)
        return readout

    def _select(self, index: int) -> None:
        if index >= 0:
            self._removals.select(index)
            if isinstance(removal := self._removals.removal, PassingSound):
                self._session.viewport.reveal(time_span(removal.marks[0]))
            elif isinstance(removal, Clicks) and removal.time:
                self._session.viewport.reveal(removal.time)

    def _refresh(self) -> None:
        removal = self._removals.removal
        is_searching = self._session.similar.is_open
        self._start.setVisible(removal is None)
        self.list.setVisible(removal is not None)
        self._details.setVisible(removal is not None and not is_searching)
        self.similar.setVisible(is_searching)
        self._show_list()
        if removal:
            self._show_controls(removal)
            self.remark.setText(_remark(removal, self._removals.outcome(removal)))
            self.remark.setVisible(bool(self.remark.text()))

    def _show_list(self) -> None:
        titles = [removal_title(removal) for removal in self._removals.all]
        with QSignalBlocker(self.list):
            if titles != [self.list.item(index).text() for index in range(self.list.count())]:
                self.list.clear()
                self.list.addItems(titles)
            if self._removals.selected is not None:
                self.list.setCurrentRow(self._removals.selected)

    def _show_controls(self, removal: Removal) -> None:
        names = [source.name for source in self._session.document.project.sources]
        stems = dict.fromkeys([*names, *filter(None, [removal.of])])
        self.of.offer([("The whole recording", None), *((name, name) for name in stems)])
        self.of.display(removal.of)
        self.amount.display(100 * removal.amount)
        self._amount_readout.setText(_amount_in_words(removal))
        self._form.setRowVisible(self.of, bool(stems))
        self._form.setRowVisible(self._floor_row, isinstance(removal, SteadyNoise))
        self._form.setRowVisible(self._sensitivity_row, isinstance(removal, Clicks))
        self._form.setRowVisible(self.mains, isinstance(removal, Hum))
        is_a_noise = isinstance(removal, PassingSound) and not removal.notes
        self._form.setRowVisible(self.fill, is_a_noise)
        self.buttons["similar"].setVisible(is_a_noise)
        if isinstance(removal, SteadyNoise):
            self.floor.display(removal.floor_db)
            self._floor_readout.setText(f"{removal.floor_db:.0f} dB")
        elif isinstance(removal, Hum):
            self.mains.display(removal.hz)
        elif isinstance(removal, Clicks):
            self.sensitivity.display(100 * removal.sensitivity)
            self._sensitivity_readout.setText(f"{100 * removal.sensitivity:.0f} %")
        else:
            self.fill.display(removal.fill)


def _amount_in_words(removal: Removal) -> str:
    if isinstance(removal, SteadyNoise):
        return f"{100 * removal.amount:.0f} %"
    return "All" if removal.amount == 1 else f"{round(20 * math.log10(1 - removal.amount))} dB"


def _remark(removal: Removal, outcome: Outcome | None) -> str:
    if outcome is None:
        return ""
    if outcome.problem:
        return f"Nothing is removed: {outcome.problem}."
    if outcome.note:
        return outcome.note
    if isinstance(removal, Clicks):
        return f"Mended {counted(outcome.clicks, 'click')}."
    if isinstance(removal, Hum):
        return f"It follows the mains around {outcome.hertz:.2f} Hz."
    if isinstance(removal, SteadyNoise):
        if removal.time:
            return f"Learned from {clock(removal.time[0])} to {clock(removal.time[1])}."
        return "Estimated. A selected stretch of the noise alone does better."
    if outcome.hidden_s >= _LEAST_HIDDEN_S and not removal.fill:
        return f"It hid all else for {outcome.hidden_s:.2f} s. If that is heard, fill the hole."
    return ""
