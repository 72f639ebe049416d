"""A recording's first guess, for the sources that split one of its stems."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.runtime.steps import Steps
from unweave.separator.guess import Guess

_RIDGE = 1e-4
"""A ridge, against the guess's whole energy, so that a nearly silent stem gets no large gain."""


class GuessWithin:
    """A guess with each stem at the gain that it has in ``sound``. So the model need not run again
    whenever that sound changes."""

    def __init__(self, whole: Guess, sound: Recording) -> None:
        self._whole = whole
        self._sound = sound
        self.outputs = whole.outputs
        self.title = whole.title
        self.key = whole.key
        self.is_imported = whole.is_imported

    def is_ready(self, span: slice) -> bool:
        return self._whole.is_ready(span)

    def prepare(self, span: slice) -> Steps[None]:
        return self._whole.prepare(span)

    def stems(self, span: slice) -> Steps[Array]:
        stems = yield from self._whole.stems(span)
        rows = stems.reshape(len(stems), -1)
        gram = (rows @ rows.T).astype(np.float64)
        gram += (_RIDGE * np.trace(gram) + TINY) * np.eye(len(gram))
        gains = np.linalg.solve(gram, rows @ self._sound.samples[span].ravel())
        return stems * gains.clip(0, 1).astype(np.float32)[:, None, None]
