"""Descriptions of controls, so that a form can be written as a table."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from unweave_app.panels.widgets.controls import Check, Choice, Number


@dataclass(frozen=True)
class NumberField:
    """What a ``Number`` is made from."""

    title: str
    _: KW_ONLY
    minimum: float
    maximum: float
    step: float = 1
    decimals: int = 0
    suffix: str = ""
    unset: str = ""
    tip: str = ""

    def control(self, on_change: Callable[[Any], object]) -> Number:
        return Number(
            self.title,
            on_change,
            minimum=self.minimum,
            maximum=self.maximum,
            step=self.step,
            decimals=self.decimals,
            suffix=self.suffix,
            unset=self.unset,
            tip=self.tip,
        )


@dataclass(frozen=True)
class ChoiceField:
    """What a ``Choice`` is made from."""

    title: str
    options: Sequence[tuple[str, Any]] = ()
    _: KW_ONLY
    tip: str = ""

    def control(self, on_change: Callable[[Any], object]) -> Choice:
        return Choice(self.title, self.options, on_change, tip=self.tip)


@dataclass(frozen=True)
class CheckField:
    """What a ``Check`` is made from."""

    title: str
    _: KW_ONLY
    tip: str = ""

    def control(self, on_change: Callable[[bool], object]) -> Check:
        return Check(self.title, on_change, tip=self.tip)


Field = NumberField | ChoiceField | CheckField
