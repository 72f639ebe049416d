"""Several separators as one first guess."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array
from unweave.project.settings import Combining
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps
from unweave.separator.cards import Output
from unweave.separator.guess import Guess

_CLASSES = {"voice": "voice", "speech": "voice", "bass": "bass", "drums": "drums"}
"""The kinds of stem that are the same sound in every model."""


class CombinedGuess:
    """It has the stems of the model that has most. Its voice, bass and drums are each the mean of
    all that have them, or that of the `best`. Its first other stem takes up the difference."""

    is_imported = False

    def __init__(self, guesses: Sequence[Guess], combining: Combining) -> None:
        self._guesses = sorted(guesses, key=lambda guess: -len(guess.outputs))
        self.outputs = self._guesses[0].outputs
        self.title = " and ".join(guess.title for guess in guesses)
        self.key = (combining, *(guess.key for guess in self._guesses))
        self._takers = {
            index: _takers(self._guesses, output, combining)
            for index, output in enumerate(self.outputs)
            if output.kind in _CLASSES
        }

    def is_ready(self, span: slice) -> bool:
        return all(guess.is_ready(span) for guess in self._guesses)

    def prepare(self, span: slice) -> Steps[None]:
        for number, guess in enumerate(self._guesses):
            yield from nth(number, len(self._guesses), guess.prepare(span))

    def stems(self, span: slice) -> Steps[Array]:
        by_model = []
        for guess in self._guesses:
            by_model.append((yield from guess.stems(span)))
        stems = by_model[0].copy()
        other = next((n for n in range(len(stems)) if n not in self._takers), None)
        for index, takers in self._takers.items():
            stems[index] = np.mean([by_model[model][stem] for model, stem in takers], axis=0)
            if other is not None:
                stems[other] += by_model[0][index] - stems[index]
        return stems


def _takers(guesses: Sequence[Guess], like: Output, combining: Combining) -> list[tuple[int, int]]:
    """The index of each model whose stem counts for an output, and of that stem. A model with two
    stems of one class, such as lead and backing voices, has them matched by name."""
    found: dict[tuple[int, int], float] = {}
    for model, guess in enumerate(guesses):
        alike = {
            n: o for n, o in enumerate(guess.outputs) if _CLASSES.get(o.kind) == _CLASSES[like.kind]
        }
        is_plain = len(alike) == 1 == sum(o.kind == like.kind for o in guesses[0].outputs)
        found |= {(model, n): o.sdr for n, o in alike.items() if is_plain or o.name == like.name}
    best = max(found.values())
    return [place for place, sdr in found.items() if combining == "average" or sdr == best]
