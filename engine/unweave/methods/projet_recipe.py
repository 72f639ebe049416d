"""PROJET as a method of its own, and as a start for the others."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.methods.projet.demix import demix, split_free
from unweave.methods.projet.fitting import free_powers, nmf_powers
from unweave.methods.projet.layout import Layout, Projector
from unweave.methods.projet.updates import Rule
from unweave.methods.recipe import Outcome
from unweave.project.guides import Position
from unweave.project.values import Projet
from unweave.spatial.analysis import Analysis, analyse
from unweave.steps import Steps, part
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_WINDOW_MS = 93.0
_ITERATIONS, _START_ITERATIONS = 200, 30


def shares_by_position(
    analysis: Analysis, positions: Sequence[Position | None], pair: tuple[int, int]
) -> Steps[Array]:
    """``(sources, bands, frames)``: each source's part of the power, as PROJET sees it."""
    if analysis.channels == 1:
        return np.full((len(positions), *analysis.shape), 1 / len(positions), np.float32)
    projector = Layout.of(positions).projector(analysis.bands, 1.0)
    rule = Rule.of(Projet())
    magnitude = yield from free_powers(analysis.of_pair(pair), projector, rule, _START_ITERATIONS)
    power = np.ascontiguousarray(magnitude.swapaxes(0, 1)) ** 2 + np.float32(TINY)
    return np.asarray(power / power.sum(axis=0))


class ProjetRecipe:
    title = "PROJET, from the positions"

    def __init__(self, scene: Scene) -> None:
        self._scene, self._settings = scene, scene.project.settings
        window_s = (self._settings.window_ms or _WINDOW_MS) / 1000
        self._bands = pooled(Stft.lasting(window_s, scene.recording.sample_rate, overlap=4), 0)
        self._rule = Rule.of(self._settings.projet)

    def separate(self, clip: Recording) -> Steps[Outcome]:
        settings, rule = self._settings, self._rule
        iterations = settings.iterations or _ITERATIONS
        projector = yield from part(self._projector(clip), 0, 0.05, "Projecting")
        power = None
        if settings.projet.components:
            analysis = yield from part(analyse(clip, self._bands), 0.05, 0.05, "Analysing")
            random = np.random.default_rng(settings.seed)
            fit = nmf_powers(
                analysis, projector, rule, iterations, settings.projet.components, random
            )
            power = yield from part(fit, 0.05, 0.9, "PROJET")

        def split(spectrum: Array, frames: slice) -> Array:
            if power is None:
                return split_free(projector, rule, iterations, spectrum)
            return demix(projector, power[..., frames], spectrum)

        stems = np.zeros((len(self._scene.positions), *clip.samples.shape), np.float32)
        filtering = add_filtered(stems, clip.samples, self._bands.stft, split)
        yield from part(filtering, 0.05 if power is None else 0.9, 1, "PROJET")
        return Outcome(stems)

    def _projector(self, clip: Recording) -> Steps[Projector]:
        positions = self._scene.positions
        if clip.channels == 2 and self._settings.pair == (1, 2):
            return Layout.of(positions).projector(self._bands, self._rule.alpha)
        analysis = yield from part(analyse(clip, self._bands), 0, 0.5)
        shares = yield from part(
            shares_by_position(analysis, positions, self._settings.pair_indices), 0.5, 1
        )
        covariances = np.stack([analysis.covariance_of(share) for share in shares])
        return Projector.around(covariances, self._bands, self._rule.alpha)
