"""The part of the toolbar that sets what the tool in hand says."""

from collections.abc import Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from unweave_app.panels.widgets import (
    Slider,
    holder,
    label,
    menu_of,
    popup_button,
    row,
    small_button,
)
from unweave_app.session import Session
from unweave_app.theme import ink_on
from unweave_app.wording import tooltip

_SLIDER_PIXELS = 50
_NAME_PIXELS = 104
_OF_A_REGION = {"remove": "Remove", "hear": "Hear", "assign": "Assign", "only": "Only This"}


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
            name: _short_button(actions[name], text) for name, text in _OF_A_REGION.items()
        }
        self._region = holder(row(*self.buttons.values()))
        self.setLayout(row(self.source, self._saying, self._size, self._region, None, spacing=6))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        session.pen.changed.connect(self._refresh)
        session.viewport.selection_changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)
        self._refresh()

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
        strength = menu_of(holder(row(label("Strength"), self.strength, margin=8)), self)
        self.more = popup_button("The strength of a stroke", "menu-down", strength)
        self.more.setIconSize(QSize(10, 16))
        self._force = holder(row(self.as_hint, self.as_fix, self.more, spacing=1))
        return holder(row(row(self.here, self.not_here, spacing=1), self._force, spacing=6))

    def _build_size_control(self) -> QWidget:
        pen = self._session.pen
        self.radius = Slider(
            "Size", lambda pixels: pen.set(radius_px=pixels), minimum=3, maximum=60
        )
        self.radius.setFixedWidth(_SLIDER_PIXELS)
        return holder(row(label("Size", style="faint"), self.radius, spacing=4))

    def _say(self, says: str) -> None:
        self._session.pen.set(says=says)
        self._refresh()

    def _fix(self, fixes: bool) -> None:
        self._session.pen.set(fixes=fixes)
        self._refresh()

    def _show_source(self) -> None:
        source = self._session.document.source
        text = source.name if source else "a new source"
        self.source.setVisible(bool(source) or self._session.pen.state.tool != "select")
        self.source.setToolTip(tooltip(f"The tools act on {text}"))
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
        gentler = f" {100 * pen.strength:.0f}%" if pen.strength < 1 else ""
        self.as_hint.setText("Hint" + gentler * (not session.paints_fixes))
        self.as_fix.setText("Fix" + gentler * session.paints_fixes)
        self.strength.display(100 * pen.strength)
        self._saying.setVisible(pen.tool not in ("select", "eraser", "pitch"))
        self._force.setVisible(pen.tool != "notes")
        self._size.setVisible(pen.tool in ("brush", "eraser"))
        region = session.viewport.selection or session.document.project.settings.time
        self._region.setVisible(pen.tool == "select" and bool(region))


def _short_button(action: QAction, text: str) -> QToolButton:
    """A button for a command whose own title is too long for the bar."""
    button = small_button(action.iconText(), action.trigger, text=text)
    action.enabledChanged.connect(button.setEnabled)
    button.setEnabled(action.isEnabled())
    return button
