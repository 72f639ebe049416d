"""The spatial model."""

from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QFrame

from unweave.project import Spatial
from unweave_app.document import model_edits
from unweave_app.document.document import Document
from unweave_app.panels.model.thumbnail import Thumbnail
from unweave_app.panels.widgets import ChoiceField, NumberField, column, form, label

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
_TYPES_WITH_RANK = ("instantaneous", "convolutive")
_TYPE = ChoiceField("Spatial model", _TYPES)
_RANK = NumberField(
    "Rank", minimum=1, maximum=8, tip="1 is a point; the number of channels is diffuse"
)
_CONSTRAINT = ChoiceField("Constraint", _ADAPT, tip="Partly holds the direct sound")
_PULL = NumberField(
    "Pull",
    minimum=0,
    maximum=1000,
    step=0.1,
    decimals=2,
    tip="The weight of the Gaussian or inverse-Wishart prior around its position",
)
_SPACING = NumberField(
    "Spacing",
    minimum=0,
    maximum=20,
    step=0.01,
    decimals=3,
    suffix=" m",
    unset="unknown",
    tip="Between neighbouring microphones",
)


class SpatialCard(QFrame):
    """The controls of the source's mixing parameters, A, and a picture of what was learned."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.picture = Thumbnail(
            "Learned level of the last channel against the first, by frequency"
        )
        self.type = _TYPE.control(self._set_type)
        self.rank = _RANK.control(lambda rank: self._set(rank=rank))
        self.adapt = _CONSTRAINT.control(lambda adapt: self._set(adapt=adapt))
        self.pull = _PULL.control(lambda weight: self._set(pull=weight))
        self.spacing = _SPACING.control(lambda metres: self._set(spacing_m=metres))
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
        self.rank.setEnabled(spatial.type in _TYPES_WITH_RANK)
        self.adapt.display(spatial.adapt)
        self.pull.display(spatial.pull)
        self.pull.setEnabled(spatial.type != "directions")
        self.spacing.display(spatial.spacing_m)

    def _set_type(self, spatial_type: str) -> None:
        rank = self._spatial.rank if spatial_type in _TYPES_WITH_RANK else 1
        self._set(type=spatial_type, rank=rank)

    def _set(self, **changes: Any) -> None:
        model_edits.set_model(
            self._document, gesture=tuple(changes), spatial=replace(self._spatial, **changes)
        )
