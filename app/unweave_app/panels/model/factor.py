"""One of the eight factors: its constraint, and a picture of what was learned."""

from functools import partial
from typing import Any

from msgspec.structs import fields, replace
from PySide6.QtWidgets import QFrame, QWidget

from unweave.project import (
    EXAMPLES,
    Block,
    Decay,
    Dictionary,
    Factor,
    HalfGaussian,
    Harmonic,
    Impulse,
    Inharmonic,
    Smooth,
    installed_models,
)
from unweave_app.document import model_edits
from unweave_app.document.document import Document
from unweave_app.panels.model.thumbnail import Thumbnail
from unweave_app.panels.widgets import (
    Check,
    Choice,
    Dialog,
    Number,
    button,
    column,
    form,
    holder,
    label,
    row,
)
from unweave_app.wording import menu_text

_TITLES = {"W": "spectral patterns", "U": "their weights", "G": "activations", "H": "time patterns"}
_CONSTRAINTS = [
    ("Absent", None),
    ("Adaptive", "adaptive"),
    ("Fixed", "fixed"),
    ("Partly adaptive", "partly"),
]
_STATES = [("None", None), ("GMM", "gmm"), ("HMM", "hmm"), ("GSMM", "gsmm"), ("S-HMM", "s-hmm")]
_PARAMETERS: dict[str, tuple[str, tuple[float, float, float], int, str]] = {
    "low_hz": ("from", (16, 20_000, 10), 0, " Hz"),
    "high_hz": ("to", (16, 20_000, 10), 0, " Hz"),
    "step_cents": ("every", (10, 1200, 10), 0, " cents"),
    "parts": ("parts", (1, 16, 1), 0, ""),
    "stiffness": ("stiffness", (0, 10, 1e-4), 5, ""),
    "count": ("bands", (1, 512, 1), 0, ""),
    "seconds": ("lasting", (0.001, 3600, 0.05), 3, " s"),
}


def _title(pattern: Any) -> str:
    if isinstance(pattern, Dictionary):
        return f"trained: {pattern.file.name if pattern.file else pattern.name}"
    return str(pattern.__struct_config__.tag)


class PatternsDialog(Dialog):
    def __init__(self, letter: str, chosen: tuple[Any, ...], parent: QWidget) -> None:
        offered: list[Any] = [
            Decay(),
            HalfGaussian(),
            Impulse(),
            Block(),
        ]
        if letter == "W":
            offered = [Harmonic(), Inharmonic(), Smooth(), EXAMPLES]
            offered += [Dictionary(name) for name in installed_models()]
        taken = {_title(pattern) for pattern in chosen}
        self._patterns = [*chosen, *(p for p in offered if _title(p) not in taken)]
        self.checks = [
            Check(menu_text(_title(pattern)), lambda _: None) for pattern in self._patterns
        ]
        for check in self.checks[: len(chosen)]:
            check.setChecked(True)
        rows = [row(check, None, *self._numbers(n)) for n, check in enumerate(self.checks)]
        super().__init__(parent, f"Patterns of {letter}", "OK", *rows)

    def chosen(self) -> tuple[Any, ...]:
        return tuple(
            p for p, check in zip(self._patterns, self.checks, strict=True) if check.isChecked()
        )[:8]

    def _numbers(self, index: int) -> list[QWidget]:
        widgets: list[QWidget] = []
        for name in (
            field.name for field in fields(self._patterns[index]) if field.name in _PARAMETERS
        ):
            title, limits, decimals, suffix = _PARAMETERS[name]
            number = Number(
                title, limits, partial(self._set, index, name), decimals=decimals, suffix=suffix
            )
            number.display(getattr(self._patterns[index], name))
            widgets += [label(title, style="faint"), number]
        return widgets

    def _set(self, index: int, name: str, value: float) -> None:
        pattern, changes = self._patterns[index], {name: value}
        if name == "low_hz":
            changes["high_hz"] = max(value, pattern.high_hz)
        elif name == "high_hz":
            changes["low_hz"] = min(value, pattern.low_hz)
        self._patterns[index] = replace(pattern, **changes)
        self.checks[index].setChecked(True)


class FactorCard(QFrame):
    def __init__(self, document: Document, key: str) -> None:
        super().__init__()
        self._document, self._key, self._letter = document, key, key[-1]
        self._factor: Factor | None = None
        self.picture = Thumbnail(f"What {key} learned")
        self.constraint = Choice(
            f"Constraint of {key}",
            _CONSTRAINTS,
            self._set_constraint,
            "Partly holds the patterns, or else the first half",
        )
        self.count = Number(
            "Size",
            (0, 512, 1),
            lambda v: self._set(size=v),
            "Components that are learned, beside any patterns",
            unset="auto",
        )
        self.patterns = button("Patterns", self._choose_patterns)
        self.states = Choice(
            "States",
            _STATES,
            lambda v: self._set(states=v, sparsity=0.0, continuity=0.0),
            "One component at a time",
        )
        self.sparsity = Number(
            "Sparsity", (0, 1000, 0.5), lambda v: self._set(sparsity=v), decimals=1
        )
        self.continuity = Number(
            "Continuity", (0, 1000, 0.5), lambda v: self._set(continuity=v), decimals=1
        )
        rows: list[tuple[str, QWidget]] = [
            ("States", self.states) if self._letter == "G" else ("Size", self.count)
        ]
        rows += [("Sparsity", self.sparsity), ("Continuity", self.continuity)]
        self._details = holder(
            form(*rows, *([("Bank", self.patterns)] if self._letter in "WH" else []))
        )
        self.setProperty("card", True)
        title = label(f"{self._letter}: {_TITLES[self._letter]}")
        self.setLayout(
            column(title, self.picture, self.constraint, self._details, None, margin=6, spacing=3)
        )

    def display(self, factor: Factor | None) -> None:
        self._factor = factor
        self.constraint.display(factor.adapt if factor else None)
        self._details.setEnabled(factor is not None)
        factor = factor or Factor()
        self.count.display(factor.size)
        self.states.display(factor.states)
        names = [_title(pattern) for pattern in factor.patterns] or ["none"]
        self.patterns.setText(
            menu_text(names[0][:14]) + (f" +{len(names) - 1}" if names[1:] else "…")
        )
        for control, weight in (
            (self.sparsity, factor.sparsity),
            (self.continuity, factor.continuity),
        ):
            control.display(weight)
            control.setEnabled(bool(weight) or not (factor.patterns or factor.states))

    def _set_constraint(self, adapt: str | None) -> None:
        factor = replace(self._factor or Factor(), adapt=adapt) if adapt else None
        model_edits.set_factor(self._document, self._key, factor)

    def _set(self, **changes: Any) -> None:
        factor = replace(self._factor or Factor(), **changes)
        model_edits.set_factor(self._document, self._key, factor, gesture=(self._key, *changes))

    def _choose_patterns(self) -> None:
        self.dialog = dialog = PatternsDialog(
            self._letter, self._factor.patterns if self._factor else (), self
        )
        dialog.accepted.connect(
            lambda: self._set(patterns=dialog.chosen(), sparsity=0.0, continuity=0.0)
        )
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
