"""The bar above the spectrogram: what the tool in hand says, and how to use it."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import QWidget

from unweave_app.panels.widgets import (
    Slider,
    action_button,
    clipped_label,
    holder,
    label,
    row,
    small_button,
)
from unweave_app.session import Session
from unweave_app.theme import ink_on
from unweave_app.tools import TOOLS
from unweave_app.wording import tooltip

_SLIDER_PIXELS = 70
_NAME_PIXELS = 205
_FRESH_HINT = " To have it in no stem, press Delete."


class PenBar(QWidget):
    """Shows only the controls that apply to the tool in hand."""

    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session = session
        self.source = label()
        self.source.setAccessibleName("The source that is painted")
        self.source.setFixedWidth(_NAME_PIXELS)
        self._saying = self._build_saying_controls()
        self._size = self._build_size_control()
        self.buttons = {
            name: action_button(actions[name]) for name in ("remove", "hear", "assign", "only")
        }
        self._region = holder(row(*self.buttons.values()))
        self.hint = clipped_label(style="faint")
        parts = (self.source, self._saying, self._size, self._region, self.hint)
        layout = row(*parts, margin=2, spacing=8)
        layout.setStretchFactor(self.hint, 1)
        self.setLayout(layout)
        session.pen.changed.connect(self._refresh)
        session.viewport.selection_changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)
        self._refresh()  # or the window would be made wide enough for all controls at once

    def showEvent(self, event: QShowEvent) -> None:
        """Sizes are known only now, under the window's style sheet."""
        self.setFixedHeight(self.here.sizeHint().height() + 6)
        super().showEvent(event)

    def _build_saying_controls(self) -> QWidget:
        """The controls for what a new mark says, and how strongly."""
        pen = self._session.pen
        self.here = small_button(
            "The selected source dominates here", lambda: self._say("here"), text="Here"
        )
        self.not_here = small_button(
            "The selected source is not here (N, Ctrl, or a drag with the right button)",
            lambda: self._say("not here"),
            text="Not here",
        )
        self.as_hint = small_button(
            "A hint: the next separation weighs it against what it hears (I)",
            lambda: self._fix(False),
            text="Hint",
        )
        self.as_fix = small_button(
            "A fix: the sound moves at once, and more each time you paint it. It needs a stem",
            lambda: self._fix(True),
            text="Fix",
        )
        for choice in (self.here, self.not_here, self.as_hint, self.as_fix):
            choice.setCheckable(True)
        self.strength = Slider(
            "Strength",
            lambda percent: pen.set(strength=percent / 100),
            minimum=10,
            maximum=100,
            tip="How sure you are",
        )
        self.strength.setFixedWidth(_SLIDER_PIXELS)
        firmness = row(self.as_hint, self.as_fix, spacing=1)
        self._force = holder(
            row(firmness, label("Strength", style="faint"), self.strength, spacing=8)
        )
        return holder(row(row(self.here, self.not_here, spacing=1), self._force, spacing=8))

    def _build_size_control(self) -> QWidget:
        pen = self._session.pen
        self.radius = Slider(
            "Size", lambda pixels: pen.set(radius_px=pixels), minimum=3, maximum=60
        )
        self.radius.setFixedWidth(_SLIDER_PIXELS)
        return holder(row(label("Size", style="faint"), self.radius))

    def _say(self, says: str) -> None:
        self._session.pen.set(says=says)
        self._refresh()

    def _fix(self, fixes: bool) -> None:
        self._session.pen.set(fixes=fixes)
        self._refresh()

    def _what_strokes_do(self) -> str:
        """It says why Hint gives way to Fix, which happens by itself when the stem arrives."""
        session = self._session
        if session.paints_fixes:
            return "It has a stem now, so a stroke is a fix."
        if session.pen.state.fixes:
            return "Strokes are hints until it has a stem."
        return "A hint is weighed at the next separation."

    def _show_source(self) -> None:
        source = self._session.document.source
        verbs = {
            "select": "Selected:",
            "eraser": "Erasing",
            "pitch": "Pitch of",
            "notes": "Notes of",
        }
        verb = verbs.get(self._session.pen.state.tool, "Painting")
        text = f"{verb} {source.name if source else 'a new source'}"
        if source is None and verb != "Painting":
            text = "No source yet"
        self.source.setText(
            self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, _NAME_PIXELS - 12)
        )
        sheet = "padding-left: 6px; border-radius: 4px;"
        if source:
            sheet += f"background: {source.colour}; color: {ink_on(source.colour or '')};"
        if sheet != self.source.styleSheet():
            self.source.setStyleSheet(sheet)

    def _refresh(self) -> None:
        session = self._session
        pen = session.pen.state
        self._show_source()
        self.here.setChecked(pen.says == "here")
        self.not_here.setChecked(pen.says != "here")
        self.as_hint.setChecked(not session.paints_fixes)
        self.as_fix.setChecked(session.paints_fixes)
        self.as_fix.setEnabled(session.can_fix)
        self.radius.display(pen.radius_px)
        self.strength.display(100 * pen.strength)
        self._saying.setVisible(pen.tool not in ("select", "eraser", "pitch"))
        self._force.setVisible(pen.tool != "notes")
        self._size.setVisible(pen.tool in ("brush", "eraser"))
        region = session.viewport.selection or session.document.project.settings.time
        self._region.setVisible(pen.tool == "select" and bool(region))
        hint = TOOLS[pen.tool].hint
        if session.fresh_strokes:
            hint += _FRESH_HINT
        elif self._force.isVisibleTo(self):
            hint = f"{hint} {self._what_strokes_do()}"
        self.hint.setText("" if self._region.isVisibleTo(self) else hint)
        self.hint.setToolTip(tooltip(self.hint.text()))
