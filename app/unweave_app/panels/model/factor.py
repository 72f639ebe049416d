"""One of the eight factors: its constraint, and a picture of what was learned."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFrame, QWidget

from unweave.project import Factor, Model
from unweave_app.document import model_edits
from unweave_app.document.document import Document
from unweave_app.panels.model.patterns import PatternsDialog, pattern_title
from unweave_app.panels.model.thumbnail import Thumbnail
from unweave_app.panels.widgets import Choice, NumberField, button, column, form, holder, label
from unweave_app.wording import menu_text

_TITLES = {"W": "spectral patterns", "U": "their weights", "G": "activations", "H": "time patterns"}
_CONSTRAINTS = [
    ("Absent", None),
    ("Adaptive", "adaptive"),
    ("Fixed", "fixed"),
    ("Partly adaptive", "partly"),
]
_STATES = [("None", None), ("GMM", "gmm"), ("HMM", "hmm"), ("GSMM", "gsmm"), ("S-HMM", "s-hmm")]
_SIZE = NumberField(
    "Size",
    minimum=0,
    maximum=512,
    unset="auto",
    tip="Components that are learned, beside any patterns",
)
_SPARSITY = NumberField("Sparsity", minimum=0, maximum=1000, step=0.5, decimals=1)
_CONTINUITY = NumberField("Continuity", minimum=0, maximum=1000, step=0.5, decimals=1)
_BANK_CHARACTERS = 14
"""How much of a pattern's title the button shows, so that a long one does not widen the card."""


def _bank_text(factor: Factor) -> str:
    """The title of the factor's first pattern, and how many more it has."""
    titles = [pattern_title(pattern) for pattern in factor.patterns] or ["none"]
    first = menu_text(titles[0][:_BANK_CHARACTERS])
    if len(titles) > 1:
        return f"{first} +{len(titles) - 1}"
    return f"{first}…"


class FactorCard(QFrame):
    """The controls of the factor that ``key`` names, such as ``excitation.W``."""

    def __init__(self, document: Document, key: str) -> None:
        super().__init__()
        self._document = document
        self._key = key
        self._letter = key[-1]
        self._model = Model()
        self._factor: Factor | None = None
        self.picture = Thumbnail(f"What {key} learned")
        self.constraint = Choice(
            f"Constraint of {key}",
            _CONSTRAINTS,
            self._set_constraint,
            tip="Partly holds the patterns, or else the first half",
        )
        self._details = self._build_details()
        self.setProperty("card", True)
        title = label(f"{self._letter}: {_TITLES[self._letter]}")
        self.setLayout(
            column(title, self.picture, self.constraint, self._details, None, margin=6, spacing=3)
        )

    def _build_details(self) -> QWidget:
        """The form below the constraint. Only G has states, and only W and H have patterns."""
        self.count = _SIZE.control(lambda size: self._set(size=size))
        self.states = Choice("States", _STATES, self._set_states, tip="One component at a time")
        self.sparsity = _SPARSITY.control(lambda weight: self._set(sparsity=weight))
        self.continuity = _CONTINUITY.control(lambda weight: self._set(continuity=weight))
        self.patterns = button("Patterns", self._choose_patterns)
        rows: list[tuple[str, QWidget]] = []
        if self._letter == "G":
            rows.append(("States", self.states))
        else:
            rows.append(("Size", self.count))
        rows.append(("Sparsity", self.sparsity))
        rows.append(("Continuity", self.continuity))
        if self._letter in "WH":
            rows.append(("Bank", self.patterns))
        return holder(form(*rows))

    def display(self, model: Model) -> None:
        """Show this factor of a model, or that the model lacks it."""
        self._model = model
        self._factor = factor = model_edits.factor_of(model, self._key)
        self.constraint.display(factor.adapt if factor else None)
        self._details.setEnabled(factor is not None)
        factor = factor or Factor()
        self.count.display(factor.size)
        self.states.display(factor.states)
        self.patterns.setText(_bank_text(factor))
        takes_priors = not (factor.patterns or factor.states)
        for control, weight in (
            (self.sparsity, factor.sparsity),
            (self.continuity, factor.continuity),
        ):
            control.display(weight)
            control.setEnabled(bool(weight) or takes_priors)

    def _set_constraint(self, adapt: str | None) -> None:
        factor = replace(self._factor or Factor(), adapt=adapt) if adapt else None
        model_edits.set_factor(self._document, self._model, self._key, factor)

    def _set_states(self, states: str | None) -> None:
        self._set(states=states, sparsity=0.0, continuity=0.0)

    def _set(self, **changes: Any) -> None:
        factor = replace(self._factor or Factor(), **changes)
        model_edits.set_factor(
            self._document, self._model, self._key, factor, gesture=(self._key, *changes)
        )

    def _choose_patterns(self) -> None:
        in_use = self._factor.patterns if self._factor else ()
        dialog = PatternsDialog(self._letter, in_use, self)
        self.dialog = dialog
        dialog.accepted.connect(
            lambda: self._set(patterns=dialog.chosen(), sparsity=0.0, continuity=0.0)
        )
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
