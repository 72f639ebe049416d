"""The Advanced window."""

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QWidget

from unweave.errors import UnweaveError
from unweave.methods import check_model
from unweave.project import Model, Spatial
from unweave_app.document import model_edits
from unweave_app.panels.model.components import ComponentsCard
from unweave_app.panels.model.factor import FactorCard
from unweave_app.panels.model.spatial import SpatialCard
from unweave_app.panels.widgets import Check, button, column, holder, label, row
from unweave_app.session import Session


class ModelEditor(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, document = session, session.document
        self.spatial, self.components = SpatialCard(document), ComponentsCard(session)
        keys = [f"{part}.{letter}" for part in ("excitation", "filter") for letter in "WUGH"]
        self.factors = {key: FactorCard(document, key) for key in keys}
        self.shared = Check(
            "Share components with other sources (NTF)",
            lambda on: model_edits.set_model(document, shared=on, excitation=None, filter=None),
        )
        self.problem = label(style="problem", wrap=True)
        self._note = label(
            "The automatic method may fit plain NMF in place of this kind's model. "
            "Change anything here, or choose the method GEM, to fit exactly this.",
            style="faint",
        )
        self.reset = button("Reset to its kind", self._reset)
        self.separate = button("Separate", session.results.separate)
        self.separate.setProperty("primary", True)
        cards = list(self.factors.values())
        self._product = holder(column(
            label("Excitation: W · U · G · H", style="heading"), row(*cards[:4]),
            label("times a filter: W · U · G · H", style="heading"), row(*cards[4:]),
        ))  # fmt: skip
        side = holder(column(self.spatial, self.components))
        side.setFixedWidth(270)
        footer = row(
            self.shared, self.problem, self.reset, self.separate, button("Close", self.close)
        )
        footer.setStretchFactor(self.problem, 1)
        self.setLayout(column(row(side, self._product), self._note, footer, margin=8))
        document.changed.connect(self._refresh)
        session.results.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.components.stop()

    def _reset(self) -> None:
        if (index := self._session.document.selected) is not None:
            self._session.document.edit_source("Reset model", index, model=Model())

    def _refresh(self) -> None:
        document, source = self._session.document, self._session.document.source
        if source is None:
            self.hide()
        if source is None or not self.isVisible():
            return
        model = document.project.model_of(source)
        self.setWindowTitle(f"Model of {source.name}")
        self.spatial.display(model.spatial or Spatial())
        self._note.setVisible(
            document.project.settings.method != "gem" and not source.model.excitation
        )
        self.shared.setChecked(model.shared)
        self._product.setEnabled(not model.shared)
        for key, card in self.factors.items():
            card.display(model_edits.factor_of(model, key))
        try:
            check_model(source, model, document.recording.channels)
            self.problem.setText("")
        except UnweaveError as error:
            self.problem.setText(str(error))
        self._show_learned(model)

    def _show_learned(self, model: Model) -> None:
        document, take = self._session.document, self._session.results.take
        source_id = document.state.ids[document.selected or 0]
        fitted, index = None, 0
        if take and source_id in take.state.ids and take.separation.models:
            fitted, index = take.separation.models[take.state.ids.index(source_id)]
            fitted = fitted if hasattr(fitted, "gem") else None
        learned = fitted.pictures(index) if fitted else {}
        self.spatial.picture.display(learned.get("spatial"), "not fitted yet")
        for key, card in self.factors.items():
            present = model_edits.factor_of(model, key) is not None
            card.picture.display(
                learned.get(key) if present else None, "not fitted yet" if present else ""
            )
        self.components.display(fitted, index)
