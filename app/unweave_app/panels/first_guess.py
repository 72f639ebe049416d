"""Choosing between the built-in quality and that of a neural separator."""

from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave import Project, UnweaveError, separator
from unweave_app.panels.widgets import Check, Choice, button, column
from unweave_app.session import Session
from unweave_app.tasks.catalogue import TASKS

_GET = object()
"""The value of the list's last entry, which opens the dialog."""


def use_first_guess(session: Session, first_guess: str | None) -> None:
    """In this project, and from now on for each new recording."""
    session.preferences.set("first_guess", first_guess or "")
    if session.document.is_open:
        session.document.edit_settings(
            "Change the first guess", first_guess=first_guess, further_guesses=()
        )


def with_usual_first_guess(session: Session, project: Project) -> Project:
    """A new project with the model that was last chosen, if that is still there."""
    if first_guess := session.preferences.get("first_guess", str):
        with suppress(UnweaveError):
            separator.separator_file(first_guess)
            return replace(project, settings=replace(project.settings, first_guess=first_guess))
    return project


def offered_model(project: Project) -> str | None:
    """The model that suits the task, unless the project has one."""
    return TASKS[project.task].model if project.task and not project.settings.guesses else None


class FirstGuessSection(QWidget):
    """The list of models or, while the project has imported stems, the switch that refines them.
    A task's `offer` stands in for a list that would have no model in it."""

    def __init__(self, session: Session, get_model: Callable[[], object]) -> None:
        super().__init__()
        self._session = session
        self._get_model = get_model
        document = session.document
        self.model = Choice(
            "Quality", [], self._choose, tip="Built in, or starting from a neural separator's stems"
        )
        self.offer = button(
            "Better Stems…", get_model, "A neural model's size, terms and time. It asks first."
        )
        self.refine = Check(
            "Refine the stems",
            lambda on: document.edit_settings("Refine the imported stems", refine_stems=on),
            tip="Let your guides divide and correct them everywhere, and not only under a mark",
        )
        self.setLayout(column(self.model, self.refine, self.offer, spacing=3))
        document.changed.connect(self._refresh)
        session.fetching.busy_changed.connect(self._refresh)

    def _choose(self, models: object) -> None:
        if not isinstance(models, tuple):
            self._refresh()
            self._get_model()
        elif len(models) < 2:
            use_first_guess(self._session, next(iter(models), None))

    def _refresh(self) -> None:
        project = self._session.document.project
        chosen = project.settings.guesses
        remembered = self._session.preferences.get("first_guess", str)
        known = filter(None, [*separator.installed_separators(), remembered, *chosen])
        choices = dict.fromkeys([(), *((model,) for model in known), chosen])
        self.model.offer(
            [*((_title(each), each) for each in choices), ("Get a neural model…", _GET)]
        )
        self.model.display(chosen)
        self.refine.display(project.settings.refine_stems)
        has_stems = project.keeps_stems(range(len(project.sources)))
        self.refine.setVisible(has_stems)
        offered = offered_model(project)
        is_offered = bool(offered) and not (has_stems or self._session.fetching.busy)
        self.offer.setVisible(is_offered)
        self.model.setVisible(not has_stems and (len(choices) > 1 or not is_offered))
        if offered:
            self.offer.setText(f"Better Stems with {separator.separator_title(offered)}…")


def _title(models: tuple[str, ...]) -> str:
    return " + ".join(map(separator.separator_title, models)) or "Built-in quality"
