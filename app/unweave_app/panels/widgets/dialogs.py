"""A question, and the base of the dialogs that have fields."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QInputDialog, QMessageBox, QWidget

from unweave.errors import UnweaveError
from unweave_app.panels.widgets.elements import label
from unweave_app.panels.widgets.layouts import Item, column

_LONGEST_TEXT = 200


def ask(parent: QWidget, text: str, *answers: str) -> str | None:
    """The answer that was chosen, or None for Cancel. The first is the default."""
    box = QMessageBox(QMessageBox.Icon.Question, "Unweave", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.setEscapeButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.setDefaultButton(buttons[0])
    box.exec()
    chosen = None
    for answer, button in zip(answers, buttons, strict=True):
        if button is box.clickedButton():
            chosen = answer
    box.deleteLater()
    return chosen


def ask_for_text(parent: QWidget, question: str, suggestion: str) -> str:
    """What the user types, or nothing for Cancel."""
    text, is_given = QInputDialog.getText(parent, "Unweave", question, text=suggestion)
    return text.strip()[:_LONGEST_TEXT] if is_given else ""


class Dialog(QDialog):
    """Some fields and one action. If the action is refused, the dialog says why and stays."""

    def __init__(self, parent: QWidget, title: str, verb: str, *fields: Item) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.problem = label(style="problem", wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.confirm = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._act_and_close)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(*fields, self.problem, buttons, margin=14))
        self.setMinimumWidth(420)

    def act(self) -> bool | None:
        """Do what the dialog is for. Return False, or raise UnweaveError, to stay open."""
        return None

    def _act_and_close(self) -> None:
        try:
            if self.act() is not False:
                self.accept()
        except UnweaveError as error:
            self.problem.setText(str(error))
