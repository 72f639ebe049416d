"""The spatial model."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFrame

from unweave.project import Spatial
from unweave_app.document import model_edits
from unweave_app.document.document import Document
from unweave_app.panels.model.thumbnail import Thumbnail
from unweave_app.panels.widgets import Choice, Number, column, form, label

_TYPES = [
    ("Automatic", "auto"),
    ("Instantaneous", "instantaneous"),
    ("Convolutive", "convolutive"),
    ("Full-rank covariance", "full-rank"),
    ("Direction kernels", "directions"),
]
_ADAPT = [
    ("Fixed if locked", None),
    ("Adaptive", "adaptive"),
    ("Fixed", "fixed"),
    ("Partly adaptive", "partly"),
]


class SpatialCard(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.picture = Thumbnail(
            "Learned level of the last channel against the first, by frequency"
        )
        self.type = Choice("Spatial model", _TYPES, self._set_type)
        self.rank = Number(
            "Rank",
            (1, 8, 1),
            lambda v: self._set(rank=v),
            "1 is a point; the number of channels is diffuse",
        )
        self.adapt = Choice(
            "Constraint", _ADAPT, lambda v: self._set(adapt=v), "Partly holds the direct sound"
        )
        self.pull = Number(
            "Pull",
            (0, 1000, 0.1),
            lambda v: self._set(pull=v),
            "The weight of the Gaussian or inverse-Wishart prior around its position",
            decimals=2,
        )
        self.spacing = Number(
            "Spacing",
            (0, 20, 0.01),
            lambda v: self._set(spacing_m=v),
            "Between neighbouring microphones",
            decimals=3,
            suffix=" m",
            unset="unknown",
        )
        self.setProperty("card", True)
        fields = form(
            ("Model", self.type),
            ("Rank", self.rank),
            ("Constraint", self.adapt),
            ("Pull", self.pull),
            ("Spacing", self.spacing),
        )
        self.setLayout(
            column(label("A: where it is", style="heading"), self.picture, fields, None, margin=6)
        )

    def display(self, spatial: Spatial) -> None:
        self._spatial = spatial
        self.type.display(spatial.type)
        self.rank.display(spatial.rank)
        self.rank.setEnabled(spatial.type in ("instantaneous", "convolutive"))
        self.adapt.display(spatial.adapt)
        self.pull.display(spatial.pull)
        self.pull.setEnabled(spatial.type != "directions")
        self.spacing.display(spatial.spacing_m)

    def _set_type(self, kind: str) -> None:
        self._set(
            type=kind, rank=self._spatial.rank if kind in ("instantaneous", "convolutive") else 1
        )

    def _set(self, **changes: Any) -> None:
        model_edits.set_model(
            self._document, gesture=tuple(changes), spatial=replace(self._spatial, **changes)
        )
