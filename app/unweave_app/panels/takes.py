"""The takes, to hear, name, pin and go back to; and beside them the undo history."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QTabWidget, QUndoView

from unweave.errors import UnweaveError
from unweave.project import KeptTake
from unweave_app.document import pins
from unweave_app.document.takes import Take
from unweave_app.panels.widgets import ask_for_text, button, column, describe, holder, row
from unweave_app.session import Session
from unweave_app.theme import icon
from unweave_app.wording import tooltip


class TakesPanel(QTabWidget):
    """The newest take is at the top. A pinned one whose stems are no longer kept comes last."""

    def __init__(self, session: Session) -> None:
        super().__init__(documentMode=True)
        self._session = session
        self._results = session.results
        self._rows: list[tuple[Take | None, KeptTake | None]] = []
        self.list = QListWidget()
        describe(self.list, "Takes", "Click one to hear it, or compare them with [ and ]")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._choose)
        self.list.itemDoubleClicked.connect(lambda _: self._name())
        self.pin = button("Pin", self._toggle_pin, "Keep this take, and save it with the project")
        self.name = button("Name…", self._name, "Name this take, which pins it too")
        self.back = button("Go back", self._go_back, "Return to the guides that gave this take")
        for control in (self.pin, self.name, self.back):
            control.setMinimumWidth(40)
        self.history = QUndoView(session.document.history)
        self.history.setEmptyLabel("As it was opened")
        self.history.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        describe(self.history, "Undo history", "Click a step to go back or forward to it")
        controls = row(self.pin, self.name, self.back, spacing=3)
        self.addTab(holder(column(self.list, controls, spacing=3)), "Takes")
        self.addTab(self.history, "History")
        self._results.changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)

    @property
    def _chosen(self) -> tuple[Take | None, KeptTake | None]:
        index = self.list.currentRow()
        return self._rows[index] if index >= 0 else (None, None)

    def _choose(self, _: int) -> None:
        take, _kept = self._chosen
        if take and take is not self._results.take:
            self._results.choose(take)
        self._show_controls()

    def _toggle_pin(self) -> None:
        take, kept = self._chosen
        if kept:
            pins.unpin(self._session.document, kept)
        elif take:
            names = {kept.name for kept in self._session.document.project.takes}
            name = f"Take {take.number}"
            while name in names:
                name += " again"
            self._pin(take, name)

    def _name(self) -> None:
        take, kept = self._chosen
        if take and (name := ask_for_text(self, "Name of the take", kept.name if kept else "")):
            self._pin(take, name)

    def _pin(self, take: Take, name: str) -> None:
        try:
            pins.pin(self._session.document, take, name)
        except UnweaveError as error:
            self._session.messages.error(str(error))

    def _go_back(self) -> None:
        take, kept = self._chosen
        document = self._session.document
        if take:
            self._results.go_back()
        elif kept:
            document.edit(f"Go back to {kept.name}", kept.applied_to(document.project))
            self._results.separate()

    def _refresh(self) -> None:
        results = self._results
        project = self._session.document.project
        pinned = pins.pins_of(results.takes, project)
        rows: list[tuple[Take | None, KeptTake | None]]
        rows = [(take, pinned.get(take)) for take in reversed(results.takes)]
        rows += [(None, kept) for kept in project.takes if kept not in pinned.values()]
        with QSignalBlocker(self.list):
            if rows != self._rows:
                self._rows = rows
                self.list.clear()
                for take, kept in rows:
                    self.list.addItem(_item(take, kept))
            if results.take:
                self.list.setCurrentRow([take for take, _ in rows].index(results.take))
            elif self._chosen[0]:
                self.list.setCurrentRow(-1)
        self._show_controls()

    def _show_controls(self) -> None:
        take, kept = self._chosen
        self.pin.setText("Unpin" if kept else "Pin")
        self.pin.setEnabled(bool(take or kept))
        self.name.setEnabled(take is not None)
        self.back.setEnabled(self._results.outdated if take else kept is not None)


def _item(take: Take | None, kept: KeptTake | None) -> QListWidgetItem:
    if take is None:
        assert kept
        text = f"{kept.name}: go back to separate it again"
    else:
        title = kept.name if kept else str(take.number)
        text = f"{title}{' (quick)' if take.separation.is_draft else ''}: {take.change}"
    item = QListWidgetItem(text)
    item.setToolTip(tooltip(text))
    if kept:
        item.setIcon(icon("pin"))
    return item
