"""How to separate: the project's settings."""

from collections.abc import Mapping
from functools import partial
from itertools import permutations
from operator import attrgetter
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFormLayout, QWidget

from unweave import spatial
from unweave.runtime import Step, Steps
from unweave_app.panels.channels import ChannelsSection
from unweave_app.panels.widgets import (
    CheckField,
    ChoiceField,
    Field,
    NumberField,
    button,
    column,
    form,
    holder,
    label,
    row,
)
from unweave_app.session import Session
from unweave_app.views.cost import CostPlot

_METHODS = [
    ("Automatic", "auto"),
    ("PROJET", "projet"),
    ("GEM", "gem"),
    ("FS-HMM", "fshmm"),
    ("Time-domain VEM", "convolutive"),
]
_INPUTS = [
    ("Pooled bands", "pooled"),
    ("Every STFT bin", "stft"),
    ("ERB bands", "erb"),
    ("ERB filter bank", "erb-bank"),
]
_STARTS = [("From the guides", "guides"), ("Random", "random")]
_OVERLAPS = [("Automatic", None), ("Half", 2), ("Three quarters", 4), ("Seven eighths", 8)]
_NOISE_STEPS = [("By equal factors", "geometric"), ("By equal amplitudes", "linear")]
_SPREADS = [
    ("Around each position", "hints"),
    ("As given", "given"),
    ("Blind, from a random start", "blind"),
    ("Blind, the paper's algorithm 1", "joint"),
]
_UPDATES = [
    ("Beta divergence", "beta"),
    ("Cauchy, heuristic", "cauchy"),
    ("Cauchy, majorisation", "cauchy-me"),
]
_ALGORITHMS = [("EM-MU", "em-mu"), ("EM", "em")]

# Each field stands under the key that it sets; ``projet.alpha`` is ``settings.projet.alpha``.
_COMMON: dict[str, Field] = {
    "method": ChoiceField("Method", _METHODS, tip="Automatic picks a recipe from your guides"),
    "iterations": NumberField("Iterations", minimum=0, maximum=100_000, step=10, unset="automatic"),
    "window_ms": NumberField(
        "Window",
        minimum=1,
        maximum=1000,
        step=10,
        suffix=" ms",
        unset="automatic",
        tip="Of the fit, not of the picture",
    ),
    "window_samples": NumberField(
        "Exact window",
        minimum=0,
        maximum=65_536,
        step=64,
        suffix=" samples",
        unset="automatic",
        tip="In place of the window above. It is a multiple of 8",
    ),
    "overlap": ChoiceField("Overlap", _OVERLAPS),
    "block_s": NumberField(
        "Block",
        minimum=2,
        maximum=600,
        step=5,
        suffix=" s",
        tip="A longer recording is fitted in blocks",
    ),
    "seed": NumberField(
        "Seed", minimum=0, maximum=2**32 - 1, tip="Another seed gives another random start"
    ),
    "pair": ChoiceField("Pair", tip="The two channels that positions refer to"),
    "representation": ChoiceField(
        "Input", _INPUTS, tip="Bands are faster than bins, and lose little"
    ),
    "start": ChoiceField("Start", _STARTS),
}
_EVIDENCE = CheckField(
    "Use the evidence", tip="Off, no network runs, and the method is as in its paper"
)
_GEM: dict[str, Field] = {
    "tolerance": NumberField(
        "Stop below",
        minimum=0,
        maximum=1,
        step=0.0005,
        decimals=5,
        tip="Stop once an iteration gains less than this; 0 never stops early",
    ),
    "sharing.size": NumberField(
        "Shared pool",
        minimum=0,
        maximum=512,
        unset="automatic",
        tip="NTF components for the sources that share",
    ),
    "sharing.sparsity": NumberField(
        "Pool sparsity",
        minimum=0,
        maximum=1000,
        step=0.5,
        decimals=2,
        tip="Draws each shared component to one source",
    ),
    "gem.first_noise": NumberField(
        "First noise",
        minimum=0,
        maximum=10,
        step=0.001,
        decimals=6,
        unset="automatic",
        tip="Against each band's mean power",
    ),
    "gem.last_noise": NumberField("Last noise", minimum=1e-9, maximum=10, step=1e-5, decimals=9),
    "gem.noise_steps": ChoiceField("It falls", _NOISE_STEPS),
    "gem.averaged_frames": NumberField(
        "Average", minimum=0, maximum=8, suffix=" frames", tip="On either side of each frame"
    ),
    "gem.weighted": CheckField("Loud bands count more"),
    "annealing": CheckField("Anneal the noise", tip="Start with loud added noise, and lower it"),
}
_PROJET: dict[str, Field] = {
    "projet.update": ChoiceField("Update", _UPDATES),
    "projet.spread": ChoiceField(
        "Spread", _SPREADS, tip="How the spread of unlocked sources is learned"
    ),
    "projet.max_delay_ms": NumberField(
        "Delays up to",
        minimum=0,
        maximum=20,
        step=0.1,
        decimals=3,
        suffix=" ms",
        tip="Of a blind spread's grid; 0 takes the sources' own",
    ),
    "projet.alpha": NumberField(
        "Alpha", minimum=0.1, maximum=2, step=0.1, decimals=2, tip="1 fits magnitudes, 2 fits power"
    ),
    "projet.beta": NumberField(
        "Beta",
        minimum=0,
        maximum=2,
        step=0.5,
        decimals=2,
        tip="0 is Itakura-Saito, 1 is Kullback-Leibler",
    ),
    "projet.components": NumberField(
        "NMF components", minimum=0, maximum=512, unset="none: free power"
    ),
}
_FSHMM: dict[str, Field] = {
    "fshmm.algorithm": ChoiceField("Algorithm", _ALGORITHMS),
    "fshmm.evidence": CheckField(
        "Steer it by all guides", tip="Off, only examples and silent ranges apply, as in the paper"
    ),
}
_VEM: dict[str, Field] = {
    "vem.components": NumberField("NMF components", minimum=1, maximum=512),
    "vem.inner_steps": NumberField(
        "Inner steps", minimum=0, maximum=1000, unset="automatic", tip="Of conjugate gradients"
    ),
}
_REVERBERATION = NumberField(
    "Reverberation",
    minimum=0,
    maximum=4,
    step=0.05,
    decimals=2,
    suffix=" s",
    unset="estimated",
    tip="How long the room rings, and so how long the filters are",
)


class SettingsPanel(QWidget):
    """The settings that all methods share, above those of the chosen method."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._document = session.document
        self.controls: dict[str, Any] = {}
        """Each control, by the key that it sets."""
        self.estimate = button("Estimate", self._estimate, "Measure it from the recording now")
        self.channels = ChannelsSection(session)
        self._common = self._form(_COMMON)
        self._gem = self._section("GEM", _GEM)
        self._projet = self._section("PROJET", _PROJET)
        self._fshmm = self._section("FS-HMM", _FSHMM)
        self._room = self._room_section()
        self.last_run = label(style="faint", wrap=True)
        self.cost = CostPlot(session.results.worker)
        evidence = self._add_control("evidence", _EVIDENCE)
        heading = label("Method", style="heading")
        sections = (self._common, evidence, self._gem, self._projet, self._fshmm, self._room)
        self.setLayout(
            column(self.channels, heading, *sections, self.last_run, self.cost, None, margin=8)
        )
        self._document.opened.connect(self.cost.clear)
        session.results.changed.connect(self._show_last_run)
        self._document.changed.connect(self._refresh)

    def _add_control(self, key: str, field: Field) -> QWidget:
        control = field.control(partial(self._set, key))
        self.controls[key] = control
        return control

    def _form(self, fields: Mapping[str, Field]) -> QFormLayout:
        rows = [(field.title, self._add_control(key, field)) for key, field in fields.items()]
        return form(*rows)

    def _section(self, heading: str, fields: Mapping[str, Field]) -> QWidget:
        """A heading, a form, and below it the tick boxes, which show their titles themselves."""
        checks = {key: field for key, field in fields.items() if isinstance(field, CheckField)}
        others = {key: field for key, field in fields.items() if key not in checks}
        boxes = [self._add_control(key, field) for key, field in checks.items()]
        return holder(column(label(heading, style="heading"), self._form(others), *boxes))

    def _room_section(self) -> QWidget:
        reverberation = row(self._add_control("reverb_s", _REVERBERATION), self.estimate)
        fields = self._form(_VEM)
        fields.insertRow(0, _REVERBERATION.title, reverberation)
        return holder(column(label("The room", style="heading"), fields))

    def _set(self, key: str, value: Any) -> None:
        outer, _, inner = key.partition(".")
        if inner:
            value = replace(getattr(self._document.project.settings, outer), **{inner: value})
        changes = {outer: value}
        if key == "window_ms":
            changes["window_samples"] = None
        if key == "window_samples" and value:
            changes = {key: max(16, 8 * round(value / 8)), "window_ms": None}
        self._document.edit_settings("Change settings", gesture=key, **changes)

    def _estimate(self) -> None:
        recording = self._document.recording

        def work() -> Steps[float]:
            yield Step(0, "Listening to the room")
            return (yield from spatial.reverberation_time(recording))

        self._session.finding.start(work, lambda seconds: self._set("reverb_s", seconds))

    def _show_last_run(self) -> None:
        take = self._session.results.take
        self.last_run.setText(f"Take {take.number}. {take.separation.method}." if take else "")

    def _refresh(self) -> None:
        settings = self._document.project.settings
        channels = self._document.recording.channels
        pairs = permutations(range(1, max(channels, 2) + 1), 2)
        self.controls["pair"].offer((f"{left} and {right}", (left, right)) for left, right in pairs)
        self._common.setRowVisible(self.controls["pair"], channels > 2 or settings.pair != (1, 2))
        for key in ("representation", "start"):
            self._common.setRowVisible(self.controls[key], settings.method != "projet")
        for key, control in self.controls.items():
            control.display(attrgetter(key)(settings))
        for key in ("projet.alpha", "projet.beta"):
            self.controls[key].setEnabled(settings.projet.update == "beta")
        self._gem.setVisible(settings.method in ("auto", "gem", "convolutive"))
        self._projet.setVisible(settings.method == "projet")
        self._fshmm.setVisible(settings.method == "fshmm")
        self._room.setVisible(settings.method == "convolutive")
