"""Which first guess a group of sources starts from, if any."""

from dataclasses import dataclass

from unweave.audio.recording import Recording
from unweave.project.values import Project
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.separator.combining import CombinedGuess
from unweave.separator.guess import Guess, ModelGuess
from unweave.separator.nested_guess import GuessWithin
from unweave.separator.opening import open_separator
from unweave.separator.self_test import UnfitModelError
from unweave.separator.stems.as_guess import ImportedGuess
from unweave.separator.stems.importing import ImportedStems


@dataclass(frozen=True, eq=False)
class Guesser:
    """The source of first guesses for a whole recording, with that recording's cache."""

    recording: Recording
    cache: WorkCache

    def guess(
        self, project: Project, sound: Recording, imported: ImportedStems | None, notes: list[str]
    ) -> Steps[Guess | None]:
        """The first guess for the sources of ``project``, which divide ``sound``. Imported stems go
        before a model. One that is not fit for use is left out, with one of the ``notes``."""
        settings = project.settings
        if imported:
            return ImportedGuess(imported, project, sound) if settings.refine_stems else None
        guesses = []
        for model in settings.guesses:
            try:
                separator = yield from open_separator(model, self.cache)
            except UnfitModelError as error:
                notes.append(f"{error}. The stems were made without it.")
            else:
                guesses.append(
                    ModelGuess(separator, self.recording, settings.pair_indices, self.cache)
                )
        if not guesses:
            return None
        guess = CombinedGuess(guesses, settings.combine) if len(guesses) > 1 else guesses[0]
        return guess if sound is self.recording else GuessWithin(guess, sound)
