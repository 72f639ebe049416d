"""The dialogs that give a source a saved model, and that save one from its examples."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from unweave import recipes
from unweave.audio import check_destination
from unweave.project import (
    MODEL_SUFFIX,
    Dictionary,
    Example,
    LearnedModel,
    installed_models,
    load_learned,
    model_path,
    save_learned,
)
from unweave.runtime import Step, Steps, titled
from unweave_app.panels.choosers import choose_file
from unweave_app.panels.widgets import Choice, Dialog, ask, describe, form, label
from unweave_app.session import Session


class ModelDialog(Dialog):
    """Passes an installed model, or one from a file, to ``add_example`` as an example."""

    def __init__(self, add_example: Callable[[Example], object], parent: QWidget) -> None:
        self._add_example = add_example
        installed = [(name, name) for name in installed_models()]
        self.model = Choice("Model", [*installed, ("From a file…", None)])
        super().__init__(parent, "Use a saved model", "Use", form(("Model", self.model)))

    def act(self) -> bool:
        if name := self.model.value():
            self._add_example(Example(model=Dictionary(name)))
            return True
        file_types = f"Unweave models (*{MODEL_SUFFIX})"
        path = choose_file(self, "A saved model", Path.home() / "_", file_types)
        if path is None:
            return False
        load_learned(path)  # a file that is no model is refused before it enters the project
        self._add_example(Example(model=Dictionary(file=path)))
        return True


class SaveModelDialog(Dialog):
    """Learns a model from the selected source's examples, and installs it under a name."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        assert session.document.source
        self._session = session
        self._examples = session.document.source.examples
        self.name = QLineEdit(session.document.source.name, maxLength=100)
        describe(self.name, "Name")
        words = label(
            "What is learned from this source's examples can then be used in any project.",
            style="faint",
            wrap=True,
        )
        super().__init__(parent, "Save as a model", "Save", form(("Name", self.name)), words)

    def act(self) -> bool:
        session = self._session
        path = model_path(self.name.text())
        check_destination([path], inputs=[], overwrite=True)
        overwrite = path.exists()
        if overwrite and not ask(self, f"Replace the model {path.stem}?", "Replace"):
            return False
        examples = self._examples
        recording = session.document.recording
        cache = session.results.workspace.cache.within(None)

        def work() -> Steps[LearnedModel]:
            yield Step(0, "Learning")
            return (yield from titled("Learning", recipes.learn_model(examples, recording, cache)))

        def keep(model: LearnedModel) -> None:
            save_learned(model, path, overwrite=overwrite)
            session.messages.info(f"Saved the model “{path.stem}” as {path}.")

        session.finding.start(work, keep)
        return True
