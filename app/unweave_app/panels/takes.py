"""The takes: hear an earlier one, and go back to it."""

from PySide6.QtWidgets import QWidget

from unweave_app.document.results import Results
from unweave_app.document.takes import Take
from unweave_app.panels.widgets import Choice, button, row
from unweave_app.session import Session


class TakesBar(QWidget):
    """The list of takes; hidden until there is one."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._results: Results = session.results
        self.choice = Choice(
            "Take", [], self._results.choose, tip="Compare takes while playing, with [ and ]"
        )
        self.back = button(
            "Go back", self._results.go_back, "Return to the guides that gave this take"
        )
        self.setLayout(row(self.choice, self.back))
        self._results.changed.connect(self._refresh)
        session.document.changed.connect(self._refresh)

    def _refresh(self) -> None:
        results = self._results
        self.setVisible(bool(results.takes))
        self.choice.offer((_title(take), take) for take in results.takes)
        self.choice.display(results.take)
        self.back.setEnabled(results.outdated)


def _title(take: Take) -> str:
    return f"Take {take.number}, quick" if take.separation.is_draft else f"Take {take.number}"
