"""Choosing the neural separator to start from, and getting one."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave import Project, UnweaveError, separator
from unweave.runtime import Step, Steps
from unweave_app.panels.choosers import choose_file
from unweave_app.panels.widgets import Check, Choice, Dialog, button, column, label, row
from unweave_app.session import Session
from unweave_app.wording import download_notice

_ABOUT = (
    "A neural model knows vocals, bass and drums better than Unweave does alone. Unweave starts "
    "from its stems, and you correct and divide them as usual. It runs on this computer, once for "
    "each recording. Without a graphics card, that takes about as long as the recording lasts."
)
_PRIVACY = "Nothing is sent, and nothing else in Unweave uses the network."
_GET = object()
"""The value of the list's last entry, which opens the dialog."""


def use_first_guess(session: Session, first_guess: str | None) -> None:
    """In this project, and from now on for each new recording."""
    session.preferences.set("first_guess", first_guess or "")
    if session.document.is_open:
        session.document.edit_settings("Change the first guess", first_guess=first_guess)


def with_usual_first_guess(session: Session, project: Project) -> Project:
    """A new project with the model that was last chosen, if that is still there."""
    if first_guess := session.preferences.get("first_guess", str):
        with suppress(UnweaveError):
            separator.separator_file(first_guess)
            return replace(project, settings=replace(project.settings, first_guess=first_guess))
    return project


class NeuralModelDialog(Dialog):
    """Says what would be downloaded, and on what terms. The download goes on after it closes."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session = session
        cards = separator.shipped_cards()
        self.model = Choice(
            "Model", [(card.title, name) for name, card in cards.items()], self._show
        )
        self.notice = label(wrap=True)
        self.pick = button("Use a File…", self._pick_file, "An ONNX model that you already have")
        super().__init__(
            parent,
            "Get a neural model",
            "Download",
            label(_ABOUT, wrap=True),
            row(self.model, self.pick),
            self.notice,
            label(_PRIVACY, style="faint", wrap=True),
        )
        self.setMinimumWidth(500)
        self._show(self.model.value())

    def act(self) -> None:
        name = self.model.value()
        card = separator.shipped_cards()[name]
        if name in separator.installed_separators():
            self._start(name, lambda: separator.check_separator(name))
        else:
            self._start(name, lambda: separator.download_separator(name, card))

    def _show(self, name: str) -> None:
        self.notice.setText(download_notice(separator.shipped_cards()[name]))
        is_installed = name in separator.installed_separators()
        self.confirm.setText("Use It (Installed)" if is_installed else "Download")

    def _pick_file(self) -> None:
        beside = self._session.document.project.audio
        if path := choose_file(self, "A neural separator", beside, "ONNX models (*.onnx)"):
            self._start(str(path), lambda: separator.check_separator(str(path)))
            self.accept()

    def _start(self, first_guess: str, getting: Callable[[], Steps[object]]) -> None:
        def work() -> Steps[object]:
            yield Step(0, "Getting the model")
            return (yield from getting())

        self._session.messages.clear()
        self._session.fetching.start(work, partial(_adopt, self._session, first_guess))


def _adopt(session: Session, first_guess: str, _: object) -> None:
    use_first_guess(session, first_guess)
    session.messages.info(f"Separating now starts from {separator.separator_title(first_guess)}.")


class FirstGuessSection(QWidget):
    """The list of models or, while the project has imported stems, the switch that refines them."""

    def __init__(self, session: Session, get_model: Callable[[], object]) -> None:
        super().__init__()
        self._session = session
        self._get_model = get_model
        document = session.document
        self.model = Choice(
            "First guess",
            [],
            self._choose,
            tip="A neural separator whose stems Unweave starts from",
        )
        self.refine = Check(
            "Refine the stems",
            lambda on: document.edit_settings("Refine the imported stems", refine_stems=on),
            tip="Let your guides divide and correct them everywhere, and not only under a mark",
        )
        self.setLayout(column(self.model, self.refine))
        document.changed.connect(self._refresh)
        session.fetching.busy_changed.connect(self._refresh)

    def _choose(self, value: object) -> None:
        if value is None or isinstance(value, str):
            use_first_guess(self._session, value)
        else:
            self._refresh()
            self._get_model()

    def _refresh(self) -> None:
        project = self._session.document.project
        chosen = project.settings.first_guess
        remembered = self._session.preferences.get("first_guess", str)
        models = dict.fromkeys(
            filter(None, [*separator.installed_separators(), remembered, chosen])
        )
        self.model.offer(
            [
                ("No neural model", None),
                *((separator.separator_title(model), model) for model in models),
                ("Get a neural model…", _GET),
            ]
        )
        self.model.display(chosen)
        self.refine.display(project.settings.refine_stems)
        has_stems = project.keeps_stems(range(len(project.sources)))
        self.model.setVisible(not has_stems)
        self.refine.setVisible(has_stems)
