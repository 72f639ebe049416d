"""How to separate: the project's settings."""

from itertools import permutations
from operator import attrgetter
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.runtime import Step, Steps
from unweave_app.panels.widgets import (
    Check,
    Choice,
    Number,
    button,
    column,
    form,
    holder,
    label,
    row,
)
from unweave_app.session import Session

_METHODS = [
    ("Automatic", "auto"),
    ("PROJET", "projet"),
    ("GEM", "gem"),
    ("FS-HMM", "fshmm"),
    ("Time-domain VEM", "convolutive"),
]
_INPUTS = [("Pooled bands", "pooled"), ("Every STFT bin", "stft"), ("ERB bands", "erb")]
_SPREADS = [
    ("Around each position", "hints"),
    ("As given", "given"),
    ("Blind, from a random start", "blind"),
]
_UPDATES = [
    ("Beta divergence", "beta"),
    ("Cauchy, heuristic", "cauchy"),
    ("Cauchy, majorisation", "cauchy-me"),
]


class SettingsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._document = session, session.document
        self.controls: dict[str, Any] = {}
        """By the key that they set; ``projet.alpha`` is a key of ``settings.projet``."""
        self._common = form(
            self._choice("method", "Method", _METHODS, "Automatic picks a recipe from your guides"),
            self._number("iterations", "Iterations", (0, 100_000, 10), unset="automatic"),
            self._number(
                "window_ms",
                "Window",
                (1, 1000, 10),
                "Of the fit, not of the picture",
                suffix=" ms",
                unset="automatic",
            ),
            self._number(
                "block_s",
                "Block",
                (2, 600, 5),
                "A longer recording is fitted in blocks",
                suffix=" s",
            ),
            self._number(
                "seed", "Seed", (0, 2**32 - 1, 1), "Another seed gives another random start"
            ),
            self._choice("pair", "Channels", [], "The two channels that positions refer to"),
        )
        annealing = Check(
            "Anneal the noise",
            lambda on: self._set("annealing", on),
            "Start with loud added noise, and lower it",
        )
        self.controls["annealing"] = annealing
        self._gem = holder(
            column(
                label("GEM", style="heading"),
                form(
                    self._choice(
                        "representation",
                        "Input",
                        _INPUTS,
                        "Bands are faster than bins, and lose little",
                    ),
                    self._number(
                        "tolerance",
                        "Stop below",
                        (0, 1, 0.0005),
                        "Stop once an iteration gains less than this; 0 never stops early",
                        decimals=5,
                    ),
                    self._number(
                        "sharing.size",
                        "Shared pool",
                        (0, 512, 1),
                        "NTF components for the sources that share",
                        unset="automatic",
                    ),
                    self._number(
                        "sharing.sparsity",
                        "Pool sparsity",
                        (0, 1000, 0.5),
                        "Draws each shared component to one source",
                        decimals=2,
                    ),
                ),
                annealing,
            )
        )
        self._projet = holder(
            column(
                label("PROJET", style="heading"),
                form(
                    self._choice("projet.update", "Update", _UPDATES),
                    self._choice(
                        "projet.spread",
                        "Spread",
                        _SPREADS,
                        "How the spread of unlocked sources is learned",
                    ),
                    self._number(
                        "projet.alpha",
                        "Alpha",
                        (0.1, 2, 0.1),
                        "1 fits magnitudes, 2 fits power",
                        decimals=2,
                    ),
                    self._number(
                        "projet.beta",
                        "Beta",
                        (0, 2, 0.5),
                        "0 is Itakura-Saito, 1 is Kullback-Leibler",
                        decimals=2,
                    ),
                    self._number(
                        "projet.components", "NMF components", (0, 512, 1), unset="none: free power"
                    ),
                ),
            )
        )
        self.controls["fshmm.evidence"] = steered = Check(
            "Steer it by all guides",
            lambda on: self._set("fshmm.evidence", on),
            "Off, only examples and silent ranges apply, as in the paper",
        )
        self._fshmm = holder(
            column(
                label("FS-HMM", style="heading"),
                form(
                    self._choice("fshmm.algorithm", "Algorithm", [("EM-MU", "em-mu"), ("EM", "em")])
                ),
                steered,
            )
        )
        title, reverb = self._number(
            "reverb_s",
            "Reverberation",
            (0, 4, 0.05),
            "How long the room rings, and so how long the filters are",
            decimals=2,
            suffix=" s",
            unset="estimated",
        )
        self.estimate = button("Estimate", self._estimate, "Measure it from the recording now")
        self._room = holder(
            column(label("The room", style="heading"), form((title, row(reverb, self.estimate))))
        )
        self.setLayout(
            column(self._common, self._gem, self._projet, self._fshmm, self._room, None, margin=8)
        )
        self._document.changed.connect(self._refresh)

    def _choice(
        self, key: str, title: str, options: list[Any], tip: str = ""
    ) -> tuple[str, QWidget]:
        self.controls[key] = Choice(title, options, lambda value: self._set(key, value), tip)
        return title, self.controls[key]

    def _number(
        self,
        key: str,
        title: str,
        limits: tuple[float, float, float],
        tip: str = "",
        **options: Any,
    ) -> tuple[str, QWidget]:
        self.controls[key] = Number(
            title, limits, lambda value: self._set(key, value), tip, **options
        )
        return title, self.controls[key]

    def _set(self, key: str, value: Any) -> None:
        outer, _, inner = key.partition(".")
        if inner:
            value = replace(getattr(self._document.project.settings, outer), **{inner: value})
        self._document.edit_settings("Change settings", gesture=key, **{outer: value})

    def _estimate(self) -> None:
        recording = self._document.recording

        def work() -> Steps[float]:
            yield Step(0, "Listening to the room")
            from unweave.spatial import reverberation_time

            return (yield from reverberation_time(recording))

        self._session.finding.start(work, lambda seconds: self._set("reverb_s", seconds))

    def _refresh(self) -> None:
        settings, channels = self._document.project.settings, self._document.recording.channels
        pairs = permutations(range(1, max(channels, 2) + 1), 2)
        self.controls["pair"].offer((f"{left} and {right}", (left, right)) for left, right in pairs)
        self._common.setRowVisible(self.controls["pair"], channels > 2 or settings.pair != (1, 2))
        for key, control in self.controls.items():
            control.display(attrgetter(key)(settings))
        for key in ("projet.alpha", "projet.beta"):
            self.controls[key].setEnabled(settings.projet.update == "beta")
        self._gem.setVisible(settings.method in ("auto", "gem"))
        self._projet.setVisible(settings.method == "projet")
        self._fshmm.setVisible(settings.method == "fshmm")
        self._room.setVisible(settings.method == "convolutive")
