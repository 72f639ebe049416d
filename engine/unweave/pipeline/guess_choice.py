"""Which first guess a group of sources starts from, if any."""

from dataclasses import dataclass

from unweave.audio.recording import Recording
from unweave.project.values import Project
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.separator.guess import Guess, ModelGuess, open_separator
from unweave.separator.nested_guess import GuessWithin
from unweave.separator.stems.as_guess import ImportedGuess
from unweave.separator.stems.importing import ImportedStems


@dataclass(frozen=True, eq=False)
class Guesser:
    """The source of first guesses for a whole recording, with that recording's cache."""

    recording: Recording
    cache: WorkCache

    def guess(
        self, project: Project, sound: Recording, imported: ImportedStems | None
    ) -> Steps[Guess | None]:
        """The first guess for the sources of ``project``, which divide ``sound``. Imported stems go
        before a model."""
        settings = project.settings
        if imported:
            return ImportedGuess(imported, project, sound) if settings.refine_stems else None
        if not settings.first_guess:
            return None
        separator = yield from open_separator(settings.first_guess, self.cache)
        guess = ModelGuess(separator, self.recording, settings.pair_indices, self.cache)
        return guess if sound is self.recording else GuessWithin(guess, sound)
