"""Small widgets that keep users' text as text, and have a name for screen readers."""

from unweave_app.panels.widgets.controls import Check, Choice, Number, Slider
from unweave_app.panels.widgets.dialogs import Dialog, ask, ask_for_text
from unweave_app.panels.widgets.elements import (
    action_button,
    button,
    clipped_label,
    describe,
    label,
    menu_button,
    menu_of,
    popup_button,
    small_button,
)
from unweave_app.panels.widgets.fields import CheckField, ChoiceField, Field, NumberField
from unweave_app.panels.widgets.layouts import column, form, holder, row, scrolling

__all__ = [
    "Check",
    "CheckField",
    "Choice",
    "ChoiceField",
    "Dialog",
    "Field",
    "Number",
    "NumberField",
    "Slider",
    "action_button",
    "ask",
    "ask_for_text",
    "button",
    "clipped_label",
    "column",
    "describe",
    "form",
    "holder",
    "label",
    "menu_button",
    "menu_of",
    "popup_button",
    "row",
    "scrolling",
    "small_button",
]
