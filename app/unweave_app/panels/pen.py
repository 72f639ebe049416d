"""The bar above the spectrogram: what the tool in hand says, and how to use it."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QWidget

from unweave_app.panels.widgets import Slider, action_button, holder, label, row, small_button
from unweave_app.session import Session
from unweave_app.tools import TOOLS
from unweave_app.wording import tooltip


class PenBar(QWidget):
    def __init__(self, session: Session, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._session, pen = session, session.pen
        self.here = small_button(
            "The selected source dominates here", lambda: self._say("here"), text="Here"
        )
        self.not_here = small_button(
            "The selected source is not here (N, or the right mouse button)",
            lambda: self._say("not here"),
            text="Not here",
        )
        for choice in (self.here, self.not_here):
            choice.setCheckable(True)
        self.radius = Slider("Size", (3, 60), lambda pixels: pen.set(radius_px=pixels))
        self.strength = Slider(
            "Strength",
            (10, 100),
            lambda percent: pen.set(strength=percent / 100),
            "How sure you are",
        )
        for slider in (self.radius, self.strength):
            slider.setFixedWidth(70)
        self._size = holder(row(label("Size", style="faint"), self.radius))
        self._saying = holder(
            row(self.here, self.not_here, label("Strength", style="faint"), self.strength)
        )
        self.buttons = {name: action_button(actions[name]) for name in ("hear", "assign", "only")}
        self._region = holder(row(*self.buttons.values()))
        self.hint = label(style="faint")
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout = row(self._saying, self._size, self._region, self.hint, margin=3, spacing=8)
        layout.setStretchFactor(self.hint, 1)
        self.setLayout(layout)
        self.setFixedHeight(self.here.sizeHint().height() + 8)
        for signal in (pen.changed, session.viewport.selection_changed, session.document.changed):
            signal.connect(self._refresh)

    def _say(self, says: str) -> None:
        self._session.pen.set(says=says)
        self._refresh()

    def _refresh(self) -> None:
        session, grip = self._session, self._session.pen.grip
        self.here.setChecked(grip.says == "here")
        self.not_here.setChecked(grip.says != "here")
        self.radius.display(grip.radius_px)
        self.strength.display(100 * grip.strength)
        self._saying.setVisible(grip.tool not in ("select", "eraser", "pitch"))
        self._size.setVisible(grip.tool in ("brush", "eraser"))
        region = session.viewport.selection or session.document.project.settings.time
        self._region.setVisible(grip.tool == "select" and bool(region))
        self.hint.setText("" if self._region.isVisibleTo(self) else TOOLS[grip.tool].hint)
        self.hint.setToolTip(tooltip(self.hint.text()))
