"""The Advanced window."""

from typing import Any

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QHBoxLayout, QWidget

from unweave.errors import UnweaveError
from unweave.methods import check_model
from unweave.project import Model, Source, Spatial
from unweave_app.document import model_edits
from unweave_app.panels.model.components import ComponentsCard
from unweave_app.panels.model.factor import FactorCard
from unweave_app.panels.model.spatial import SpatialCard
from unweave_app.panels.widgets import Check, button, column, holder, label, row
from unweave_app.session import Session

_EXCITATION = ("excitation.W", "excitation.U", "excitation.G", "excitation.H")
_FILTER = ("filter.W", "filter.U", "filter.G", "filter.H")


class ModelEditor(QDialog):
    """A card for the selected source's spatial model, its components, and each of its factors."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        document = session.document
        self.spatial = SpatialCard(document)
        self.components = ComponentsCard(session)
        self.factors = {key: FactorCard(document, key) for key in _EXCITATION + _FILTER}
        self._note = label(
            "The automatic method may fit plain NMF in place of this kind's model. "
            "Change anything here, or choose the method GEM, to fit exactly this.",
            style="faint",
        )
        self._product = self._build_product()
        side = holder(column(self.spatial, self.components))
        side.setFixedWidth(270)
        self.setLayout(column(row(side, self._product), self._note, self._build_footer(), margin=8))
        document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)

    def _build_product(self) -> QWidget:
        """The factors' cards, laid out as the product that gives the source's power."""
        return holder(
            column(
                label("Excitation: W · U · G · H", style="heading"),
                row(*(self.factors[key] for key in _EXCITATION)),
                label("times a filter: W · U · G · H", style="heading"),
                row(*(self.factors[key] for key in _FILTER)),
            )
        )

    def _build_footer(self) -> QHBoxLayout:
        self.shared = Check("Share components with other sources (NTF)", self._set_shared)
        self.problem = label(style="problem", wrap=True)
        self.reset = button("Reset to its kind", self._reset)
        self.separate = button("Separate", self._session.results.separate)
        self.separate.setProperty("primary", True)
        close = button("Close", self.close)
        footer = row(self.shared, self.problem, self.reset, self.separate, close)
        footer.setStretchFactor(self.problem, 1)
        return footer

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.components.stop()

    def _set_shared(self, on: bool) -> None:
        model_edits.set_model(self._session.document, shared=on, excitation=None, filter=None)

    def _reset(self) -> None:
        if (index := self._session.document.selected) is not None:
            self._session.document.edit_source("Reset model", index, model=Model())

    def _refresh(self) -> None:
        document = self._session.document
        source = document.source
        if source is None:
            self.hide()
        if source is None or not self.isVisible():
            return
        running = self._session.model
        model = running or document.project.model_of(source)
        self.setWindowTitle(f"Model of {source.name}")
        self.spatial.display(model.spatial or Spatial())
        self._note.setVisible(running is None)
        self.shared.setChecked(model.shared)
        self._product.setEnabled(not model.shared)
        for card in self.factors.values():
            card.display(model)
        self._show_problem(source, model)
        self._show_learned(model)

    def _show_problem(self, source: Source, model: Model) -> None:
        try:
            check_model(source, model, self._session.document.recording.channels)
            self.problem.setText("")
        except UnweaveError as error:
            self.problem.setText(str(error))

    def _show_learned(self, model: Model) -> None:
        fitted, index = self._gem_fit()
        learned = fitted.pictures(index) if fitted else {}
        self.spatial.picture.display(learned.get("spatial"), "not fitted yet")
        for key, card in self.factors.items():
            if model_edits.factor_of(model, key) is None:
                card.picture.display(None)
            else:
                card.picture.display(learned.get(key), "not fitted yet")
        self.components.display(fitted, index)

    def _gem_fit(self) -> tuple[Any, int]:
        """The take's GEM fit of the selected source, or None, and the source's index in it."""
        document = self._session.document
        take = self._session.results.take
        source_id = document.state.ids[document.selected or 0]
        if not (take and source_id in take.state.ids and take.separation.models):
            return None, 0
        fitted, index = take.separation.models[take.state.ids.index(source_id)]
        if not hasattr(fitted, "gem"):
            return None, index
        return fitted, index
