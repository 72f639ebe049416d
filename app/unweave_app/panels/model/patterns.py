"""The dialog that chooses the bank of patterns that a factor is built from."""

from functools import partial
from typing import Any

from msgspec.structs import fields, replace
from PySide6.QtWidgets import QWidget

from unweave.project import (
    EXAMPLES,
    Block,
    Decay,
    Dictionary,
    HalfGaussian,
    Harmonic,
    Impulse,
    Inharmonic,
    Smooth,
    installed_models,
)
from unweave_app.panels.widgets import Check, Dialog, NumberField, label, row
from unweave_app.wording import menu_text

_MOST_PATTERNS = 8
"""The project file allows a factor no more."""
_PARAMETERS = {
    "low_hz": NumberField("from", minimum=16, maximum=20_000, step=10, suffix=" Hz"),
    "high_hz": NumberField("to", minimum=16, maximum=20_000, step=10, suffix=" Hz"),
    "step_cents": NumberField("every", minimum=10, maximum=1200, step=10, suffix=" cents"),
    "parts": NumberField("parts", minimum=1, maximum=16),
    "stiffness": NumberField("stiffness", minimum=0, maximum=10, step=1e-4, decimals=5),
    "count": NumberField("bands", minimum=1, maximum=512),
    "seconds": NumberField(
        "lasting", minimum=0.001, maximum=3600, step=0.05, decimals=3, suffix=" s"
    ),
}


def pattern_title(pattern: Any) -> str:
    """What a pattern is called in the window: its tag in the project file, or its model's name."""
    if isinstance(pattern, Dictionary):
        name = pattern.file.name if pattern.file else pattern.name
        return f"trained: {name}"
    return str(pattern.__struct_config__.tag)


def _default_patterns(letter: str) -> list[Any]:
    """One of each spectral pattern for W, and one of each time pattern for H."""
    if letter == "W":
        trained = [Dictionary(name) for name in installed_models()]
        return [Harmonic(), Inharmonic(), Smooth(), EXAMPLES, *trained]
    return [Decay(), HalfGaussian(), Impulse(), Block()]


class PatternsDialog(Dialog):
    """A tick box and the parameters of each pattern, with those that are in use first."""

    def __init__(self, letter: str, chosen: tuple[Any, ...], parent: QWidget) -> None:
        in_use = {pattern_title(pattern) for pattern in chosen}
        others = [
            pattern for pattern in _default_patterns(letter) if pattern_title(pattern) not in in_use
        ]
        self._patterns = [*chosen, *others]
        self.checks = [Check(menu_text(pattern_title(pattern))) for pattern in self._patterns]
        for check in self.checks[: len(chosen)]:
            check.setChecked(True)
        rows = [
            row(check, None, *self._parameter_widgets(index))
            for index, check in enumerate(self.checks)
        ]
        super().__init__(parent, f"Patterns of {letter}", "OK", *rows)

    def chosen(self) -> tuple[Any, ...]:
        """The ticked patterns, as many as a factor may have."""
        pairs = zip(self._patterns, self.checks, strict=True)
        ticked = [pattern for pattern, check in pairs if check.isChecked()]
        return tuple(ticked[:_MOST_PATTERNS])

    def _parameter_widgets(self, index: int) -> list[QWidget]:
        pattern = self._patterns[index]
        widgets: list[QWidget] = []
        for parameter in fields(pattern):
            if field := _PARAMETERS.get(parameter.name):
                number = field.control(partial(self._set, index, parameter.name))
                number.display(getattr(pattern, parameter.name))
                widgets += [label(field.title, style="faint"), number]
        return widgets

    def _set(self, index: int, name: str, value: float) -> None:
        """Change a parameter, and tick its pattern. One end of a range pushes the other along."""
        pattern = self._patterns[index]
        changes = {name: value}
        if name == "low_hz":
            changes["high_hz"] = max(value, pattern.high_hz)
        elif name == "high_hz":
            changes["low_hz"] = min(value, pattern.low_hz)
        self._patterns[index] = replace(pattern, **changes)
        self.checks[index].setChecked(True)
