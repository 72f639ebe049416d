"""PROJET as a method of its own."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.fitting import nmf_powers
from unweave.methods.projet.layout import Layout, Projector
from unweave.methods.projet.spreads import learn_spread
from unweave.methods.projet.updates import Rule
from unweave.recipes.base import Outcome
from unweave.recipes.initialisation import shares_by_position
from unweave.runtime.steps import Steps, part
from unweave.spatial.analysis import analyse
from unweave.spatial.finding import Space
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_WINDOW_MS = 93.0
_ITERATIONS, _SPREAD_ITERATIONS = 200, 60


class ProjetRecipe:
    title = "PROJET, from the positions"

    def __init__(self, scene: Scene) -> None:
        self._scene, self._settings = scene, scene.project.settings
        window_s = (self._settings.window_ms or _WINDOW_MS) / 1000
        self._bands = pooled(Stft.lasting(window_s, scene.recording.sample_rate, overlap=4), 0)
        self._layout: Layout | None = None
        self.settled = False
        self._rule = Rule.of(self._settings.projet)

    def separate(self, clip: Recording) -> Steps[Outcome]:
        settings, rule = self._settings, self._rule
        iterations = settings.iterations or _ITERATIONS
        projector = yield from part(self._projector(clip), 0, 0.05, "Learning the spread")
        power = None
        if settings.projet.components:
            analysis = yield from part(analyse(clip, self._bands), 0.05, 0.05, "Analysing")
            random = np.random.default_rng(settings.seed)
            fit = nmf_powers(
                analysis, projector, rule, iterations, settings.projet.components, random
            )
            power = yield from part(fit, 0.05, 0.9, "PROJET")

        guess = None
        if self._scene.painted or (self._scene.described and self._scene.space is not Space.PANNED):
            guess = yield from part(
                self._scene.evidence.guess(clip), 0.05, 0.05, "Weighing the evidence"
            )
        times = clip.times(self._bands.stft.times(clip.frames))

        def split(spectrum: Array, frames: slice) -> Array:
            own = (
                fit_frames(projector, rule, iterations, spectrum)
                if power is None
                else power[..., frames]
            )
            if guess:  # the fit decides between places, and the evidence within one
                shares = guess.on(self._bands, times[frames]).swapaxes(0, 1)
                own = (own + 0.02 * own.sum(axis=1, keepdims=True)) * shares
            return demix(projector, own, spectrum)

        stems = np.zeros((len(self._scene.positions), *clip.samples.shape), np.float32)
        filtering = add_filtered(stems, clip.samples, self._bands.stft, split)
        yield from part(filtering, 0.05 if power is None else 0.9, 1, "PROJET")
        self.settled = True
        return Outcome(stems, self._layout)

    def _projector(self, clip: Recording) -> Steps[Projector]:
        positions, alpha = self._scene.positions, self._rule.alpha
        if clip.channels == 2 and self._settings.pair == (1, 2):
            self._layout = self._layout or (yield from self._learn(clip))
            return self._layout.projector(self._bands, alpha)
        analysis = yield from part(analyse(clip, self._bands), 0, 0.5)
        shares = yield from part(
            shares_by_position(analysis, positions, self._settings.pair_indices), 0.5, 1
        )
        covariances = np.stack([analysis.covariance_of(share) for share in shares])
        return Projector.around(covariances, self._bands, alpha)

    def _learn(self, clip: Recording) -> Steps[Layout]:
        """Once, on pieces from all over the recording, so that every block has the same layout."""
        scene, settings = self._scene, self._settings
        loose = [
            settings.projet.spread != "given" and not (p and p.locked) for p in scene.positions
        ]
        if not any(loose):
            return Layout.of(scene.positions)
        random = np.random.default_rng(settings.seed)
        blind = settings.projet.spread == "blind"
        layout = (
            Layout.blind(scene.positions, random) if blind else Layout.of(scene.positions, loose)
        )
        bands = pooled(Stft(self._bands.stft.size, 2, clip.sample_rate), 0)
        analysis = yield from part(
            analyse(scene.recording.excerpt(settings.block_s), bands), 0, 0.2
        )
        iterations = settings.iterations or (_ITERATIONS if blind else _SPREAD_ITERATIONS)
        return (
            yield from part(
                learn_spread(analysis, layout, loose, self._rule, iterations, random), 0.2, 1
            )
        )
