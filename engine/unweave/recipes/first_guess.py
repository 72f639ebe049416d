"""A recipe that runs any other on top of a first guess.

The guess's waveforms are kept, because filtering the mixture again loses a decibel. The recipe's
own stems say how to divide a stem that several sources claim, and where what the guess has missed
goes. So the result adds up to the recording.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.guess_marks import GuessMarks, marks_on_guess
from unweave.guidance.guessed_classes import GuessedEmbedder
from unweave.guidance.scene import Scene
from unweave.recipes.base import Outcome, Recipe
from unweave.recipes.routing import Routing
from unweave.runtime.stages import Stage, Stages, unmeasured
from unweave.runtime.steps import Steps, Value
from unweave.separator.guess import Guess
from unweave.spatial.space import Space
from unweave.transforms.filtering import add_filtered

_OWN_SHARE = 0.1
"""The share of the recipe's own stems in the result. The two err differently: this gains 0.1 dB."""
_OWN_SHARE_WITH_PITCHES = 0.3
_OWN_SHARE_BY_FIXES = 0.3
"""Added to that at frequencies where fixes have moved all of a stem, which shows the model to be
wrong there. On the validation set, more carries fixes further, and costs their own stretch."""
_OWN_SHARE_BY_PLACE = 0.9
"""The recipe's share where sources have places of their own, as it is then better by 4 dB."""
_LEAST_SHARE = np.float32(1e-4)
"""A floor, so that a stem's only claimant gets it even where its own estimate is zero."""


class _FirstTime(Stages):
    guessing = Stage(12)
    separating = Stage(1)


class _Block(Stages):
    fitting = Stage(85)
    dividing = Stage(15, "Dividing the first guess")


def after_guessing(guess: Guess, span: slice, separating: Steps[Value]) -> Steps[Value]:
    """Run the model on these samples, which takes far longer, and then ``separating``."""
    if guess.is_ready(span):
        return (yield from separating)
    yield from _FirstTime.guessing.run(guess.prepare(span))
    return (yield from _FirstTime.separating.run(separating))


def why_of_no_use(scene: Scene, guess: Guess) -> str:
    """Why a model would only make these sources worse, in words. Empty if it helps."""
    if guess.is_imported:
        return ""
    routing = Routing(scene.fitted.visible, guess.outputs)
    if routing.is_useless:
        return "it cannot tell sources of one kind apart"
    if _is_by_place(scene) and not routing.names_a_stem:
        return "these sources have places of their own, and none is of a kind that it knows"
    return ""


def _is_by_place(scene: Scene) -> bool:
    return scene.space in (Space.PANNED, Space.ROOM)


class GuessedRecipe:
    def __init__(self, scene: Scene, recipe_for: Callable[[Scene], Recipe], guess: Guess) -> None:
        self._scene = scene
        self._recipe_for = recipe_for
        self._recipe = recipe_for(scene)
        self._guess = guess
        self._routing = Routing(scene.fitted.visible, guess.outputs)
        self._marks: GuessMarks | None = None
        self._is_informed = not (guess.is_imported or _is_by_place(scene))
        self._own_share = self._share_of_the_recipe()
        self.title = f"{guess.title}, divided and corrected by your guides"
        if self._own_share == _OWN_SHARE_BY_PLACE:
            self.title = f"{self._recipe.title}, with a little of {guess.title}"

    @property
    def settled(self) -> bool:
        """Whether the model is done too. Until then, it needs all cores and much of the memory."""
        return bool(self._marks and self._recipe.settled and self._guess.is_ready(self._scene.span))

    def separate(self, clip: Recording) -> Steps[Outcome]:
        return after_guessing(self._guess, clip.place, self._separate(clip))

    def _separate(self, clip: Recording) -> Steps[Outcome]:
        if self._marks is None:
            if self._is_informed:
                informing = self._scene.with_embedder(GuessedEmbedder(self._scene, self._guess))
                self._recipe = self._recipe_for((yield from unmeasured(informing)))
            self._marks = yield from marks_on_guess(self._scene, self._guess, clip.place)
        outcome = yield from _Block.fitting.run(self._recipe.separate(clip))
        stems = outcome.stems
        own = self._scene.fitted.summed(stems)
        own[:] = yield from _Block.dividing.run(self._divided(clip, own, self._marks))
        stems[len(own) :] = 0  # the hidden parts of `rest`, which are in it already
        return replace(outcome, stems=stems)

    def _share_of_the_recipe(self) -> float:
        if self._guess.is_imported:
            return 0
        if _is_by_place(self._scene):
            return _OWN_SHARE_BY_PLACE
        return _OWN_SHARE_WITH_PITCHES if any(self._scene.guides.pitch.pitches) else _OWN_SHARE

    def _guessed(self, clip: Recording) -> Steps[Array]:
        """The guess's stems, held only while the user paints, when one stretch keeps coming."""
        reading = partial(self._guess.stems, clip.place)
        if not self._scene.is_quick:
            return reading()
        key = ("guessed", self._guess.key, clip.start, clip.frames)
        return self._scene.cache.recall(key, reading, lambda stems: stems.nbytes)

    def _divided(self, clip: Recording, own: Array, marks: GuessMarks) -> Steps[Array]:
        """Divide the guess into ``(sources, frames, channels)`` stems, shaped as ``own`` is."""
        guessed = yield from self._guessed(clip)
        overlaps = guessed.reshape(len(guessed), -1) @ own.reshape(len(own), -1).T
        claims = self._routing.claims(np.maximum(overlaps, 0, dtype=np.float64), marks)
        bands = self._scene.embedder.bands
        claims = np.stack([bands.expand(of_stem.T) for of_stem in claims], axis=1)
        moved = (marks.wanted + marks.denied).sum(axis=1).max(axis=0).clip(max=1)
        by_fixes = _OWN_SHARE_BY_FIXES * self._is_informed * bands.expand(moved[:, None])
        own_share = (self._own_share + by_fixes).astype(np.float32)

        def split(spectrum: Array, _: slice) -> Array:
            images = spectrum.reshape(-1, clip.channels, *spectrum.shape[1:])
            divided = divide(images[: len(guessed)], images[len(guessed) :], claims)
            return divided + own_share * (images[len(guessed) :] - divided)

        stems = np.zeros_like(own)
        rows = np.empty(((len(guessed) + len(own)) * clip.channels, clip.frames), np.float32)
        side_by_side = np.concatenate([stem.T for stem in (*guessed, *own)], out=rows).T
        yield from add_filtered(stems, side_by_side, bands.stft, split)
        return stems


def divide(guessed: Array, own: Array, claims: Array) -> Array:
    """The sources' images, which add up to what their ``own`` do.

    The images are ``(stems or sources, channels, bins, frames)``, and ``claims`` is ``(bins, stems,
    sources)``. With s_j a source's share of the magnitude, it gets c_kj s_j / sum_i c_ki s_i of
    stem k, and s_j of what the stems miss.
    """
    shares = normalised(normalised(np.abs(own)) + _LEAST_SHARE)
    missed = own.sum(axis=0) - guessed.sum(axis=0)
    per_claim = guessed * (1 / _mixed(claims, shares))
    claimed = _mixed(claims.swapaxes(1, 2), per_claim.view(np.float32)).view(np.complex64)
    return shares * (claimed + missed)


def _mixed(matrices: Array, images: Array) -> Array:
    """Apply each bin's ``(new, old)`` matrix along the first axis of the images."""
    return np.moveaxis(matrices @ np.moveaxis(images, 0, 2), 2, 0)
