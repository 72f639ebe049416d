"""Getting a neural separator: a published one, or a file that the user has."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from PySide6.QtWidgets import QDialog, QWidget

from unweave import separator
from unweave.project import Combining
from unweave.runtime import Step, Steps
from unweave_app.panels.choosers import choose_file
from unweave_app.panels.first_guess import offered_model, use_first_guess
from unweave_app.panels.widgets import Choice, Dialog, Number, button, form, label, row
from unweave_app.session import Session
from unweave_app.wording import download_notice

_ABOUT = (
    "A neural model knows the usual stems better than Unweave does alone. It runs on this "
    "computer, once for each recording. You go on listening and painting meanwhile: its stems "
    "replace the built-in ones as they arrive, and your marks stay."
)
_PRIVACY = "Nothing is sent, and nothing else in Unweave uses the network."
_SONG_S = 240
_MOST_MODELS = 8
_PROCESSORS = {"auto": "Automatic", "coreml": "Core ML", "directml": "DirectML"}


class NeuralModelDialog(Dialog):
    """Says what would be downloaded, and on what terms. The download goes on after it closes."""

    def __init__(
        self, session: Session, parent: QWidget, show_dialog: Callable[[QDialog], None]
    ) -> None:
        self._session = session
        self._window = parent
        self._show_dialog = show_dialog
        project = session.document.project
        cards = separator.shipped_cards()
        self.model = Choice("Model", [(c.title, name) for name, c in cards.items()], self._show)
        self.model.display(offered_model(project) or "scnet")
        self.pick = button("Use a File…", self._pick_file, "An ONNX model that you already have")
        self.notice = label(wrap=True)
        in_use = " and ".join(map(separator.separator_title, project.settings.guesses))
        self.combine = Choice(
            "Use it",
            [
                (f"In place of {in_use}", None),
                (f"Averaged with {in_use}", "average"),
                (f"With {in_use}, each for its best stems", "best"),
            ],
        )
        names = [separator.AUTOMATIC, *separator.available_processors()]
        self.processor = Choice(
            "Run it on",
            [(_PROCESSORS.get(name, name.upper()), name) for name in names],
            separator.choose_processor,
            tip="For all models, on this computer",
        )
        self.processor.display(separator.chosen_processor())
        may_combine = 0 < len(project.settings.guesses) < _MOST_MODELS
        super().__init__(
            parent,
            "Get a neural model",
            "Download",
            label(_ABOUT, wrap=True),
            row(self.model, self.pick),
            self.notice,
            form(*[("Use it", self.combine)] * may_combine, ("Run it on", self.processor)),
            label(_PRIVACY, style="faint", wrap=True),
        )
        self.setMinimumWidth(500)
        self._show(self.model.value())

    def act(self) -> None:
        name = self.model.value()
        card = separator.shipped_cards()[name]
        if name in separator.installed_separators():
            self._start(name, partial(separator.check_separator, name))
        else:
            self._start(name, partial(separator.download_separator, name, card))

    def _show(self, name: str) -> None:
        duration = self._session.document.recording.duration or _SONG_S
        self.notice.setText(download_notice(separator.shipped_cards()[name], duration))
        is_installed = name in separator.installed_separators()
        self.confirm.setText("Use It (Installed)" if is_installed else "Download")

    def _pick_file(self) -> None:
        beside = self._session.document.project.audio
        if path := choose_file(self, "A neural separator", beside, "ONNX models (*.onnx)"):
            self._start(str(path), partial(separator.check_separator, str(path)))
            self.accept()

    def _start(self, model: str, getting: Callable[[], Steps[object]]) -> None:
        session, window, show_dialog = self._session, self._window, self._show_dialog
        combine = self.combine.value()

        def go_on(result: object) -> None:
            if isinstance(result, separator.MdxNet):
                show_dialog(MdxNetDialog(session, window, result, combine))
            else:
                _adopt(session, model, combine)

        _in_background(session, getting, go_on)


class MdxNetDialog(Dialog):
    """Asks for what one of UVR's files does not say."""

    def __init__(
        self, session: Session, parent: QWidget, net: separator.MdxNet, combine: Combining | None
    ) -> None:
        self._session, self._net, self._combine = session, net, combine
        self.stem = Choice("It gives", [(stem, stem) for stem in get_args(separator.Stem)])
        self.n_fft = Number("n_fft", minimum=16, maximum=65536, step=512)
        self.gain = Number("Compensation", minimum=0.5, maximum=2, step=0.005, decimals=3)
        self.stem.display(net.likely_stem)
        self.n_fft.display(net.likely_size)
        self.gain.display(1)
        about = (
            f"{net.model.name} is an MDX-Net, which does not say these. Ultimate Vocal Remover "
            "lists them among the model's settings. Those below are a guess from its name."
        )
        fields = form(("It gives", self.stem), ("n_fft", self.n_fft), ("Compensation", self.gain))
        super().__init__(parent, "MDX-Net", "Test and Use It", label(about, wrap=True), fields)

    def act(self) -> None:
        session, model, combine = self._session, self._net.model, self._combine
        card = self._net.card(self.stem.value(), self.n_fft.number(), self.gain.number())
        adopting = partial(separator.adopt_card, model, card)
        _in_background(session, adopting, lambda _: _adopt(session, str(model), combine))


def _in_background(
    session: Session, getting: Callable[[], Steps[object]], then: Callable[[object], None]
) -> None:
    """``then`` gets an `MdxNet` if the model is one whose numbers are not known yet."""

    def work() -> Steps[object]:
        yield Step(0, "Getting the model")
        try:
            return (yield from getting())
        except separator.NumbersNeededError as error:
            return error.net

    session.messages.clear()
    session.fetching.start(work, then)


def _adopt(session: Session, model: str, combine: Combining | None) -> None:
    settings = session.document.project.settings
    if combine and settings.guesses:
        first, *further = dict.fromkeys([*settings.guesses, model])
        session.document.edit_settings(
            "Add a neural model", first_guess=first, further_guesses=tuple(further), combine=combine
        )
    else:
        use_first_guess(session, model)
    session.messages.info(f"Separating now starts from {separator.separator_title(model)}.")
