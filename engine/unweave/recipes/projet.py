"""PROJET as a method of its own."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.fitting import nmf_powers
from unweave.methods.projet.layout import Layout, Projector
from unweave.methods.projet.spreads import learn_spread
from unweave.methods.projet.updates import Rule
from unweave.recipes.base import USUAL_WINDOW_S, Outcome
from unweave.recipes.initialisation import shares_by_position
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.spatial.finding import Space
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_ITERATIONS = 200
"""As in the paper."""
_SPREAD_ITERATIONS = 60
"""Around a given position, the spread has little to learn."""
_LEAK = 0.02
"""Of a point's power, what every source is offered, so that the evidence can give it to one that
the fit ruled out."""


class _FreeBlock(Stages):
    """With free powers, each frame is fitted as it is filtered."""

    layout = Stage(5, "Learning the spread")
    filtering = Stage(95, "PROJET")


class _NmfBlock(Stages):
    layout = Stage(5)
    fitting = Stage(85, "PROJET")
    filtering = Stage(10, "PROJET")


class ProjetRecipe:
    title = "PROJET, from the positions"

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._settings = scene.project.settings
        self._rule = Rule.of(self._settings.projet)
        self._iterations = self._settings.iterations or _ITERATIONS
        window_ms = self._settings.window_ms
        window_s = window_ms / 1000 if window_ms else USUAL_WINDOW_S
        self._bands = pooled(Stft.lasting(window_s, scene.recording.sample_rate, overlap=4), 0)
        self._layout: Layout | None = None
        self.settled = False

    def separate(self, clip: Recording) -> Steps[Outcome]:
        projector = yield from _FreeBlock.layout.run(self._projector(clip))
        evidence = None
        if self._needs_evidence():
            evidence = yield from unmeasured(self._scene.evidence(clip), "Weighing the evidence")
        if components := self._settings.projet.components:
            powers = yield from _NmfBlock.fitting.run(self._nmf_powers(clip, projector, components))
            filtering = _NmfBlock.filtering.run(self._stems(clip, projector, powers, evidence))
        else:
            filtering = _FreeBlock.filtering.run(self._stems(clip, projector, None, evidence))
        stems = yield from filtering
        self.settled = True
        return Outcome(stems, self._layout)

    def _needs_evidence(self) -> bool:
        guides = self._scene.guides
        shares_places = self._scene.space is not Space.PANNED
        return guides.describe_moments or (guides.describe_sources and shares_places)

    def _nmf_powers(self, clip: Recording, projector: Projector, components: int) -> Steps[Array]:
        analysis = yield from unmeasured(analyse(clip, self._bands))
        random = np.random.default_rng(self._settings.seed)
        fitting = nmf_powers(analysis, projector, self._rule, self._iterations, components, random)
        return (yield from fitting)

    def _stems(
        self, clip: Recording, projector: Projector, powers: Array | None, evidence: Masks | None
    ) -> Steps[Array]:
        """From ``(bins, sources, frames)`` powers, or else from free ones."""
        times = clip.times(self._bands.stft.times(clip.frames))

        def split(spectrum: Array, frames: slice) -> Array:
            if powers is None:
                power = fit_frames(projector, self._rule, self._iterations, spectrum)
            else:
                power = powers[..., frames]
            if evidence:  # the fit decides between places, and the evidence within one
                shares = evidence.on(self._bands, times[frames]).swapaxes(0, 1)
                power = (power + _LEAK * power.sum(axis=1, keepdims=True)) * shares
            return demix(projector, power, spectrum)

        stems = np.zeros((len(self._scene.positions), *clip.samples.shape), np.float32)
        yield from add_filtered(stems, clip.samples, self._bands.stft, split)
        return stems

    def _projector(self, clip: Recording) -> Steps[Projector]:
        """A position speaks of two channels. With more, or in another order, each source's
        covariance is measured where that pair gives it the point."""
        if clip.channels == 2 and self._settings.pair == (1, 2):
            self._layout = self._layout or (yield from self._learn_layout())
            return self._layout.projector(self._bands, self._rule.alpha)
        analysis = yield from nth(0, 2, analyse(clip, self._bands))
        placing = shares_by_position(analysis, self._scene.positions, self._settings.pair_indices)
        shares = yield from nth(1, 2, placing)
        covariances = np.stack([analysis.covariance_of(share) for share in shares])
        return Projector.around(covariances, self._bands, self._rule.alpha)

    def _learn_layout(self) -> Steps[Layout]:
        """Once, on pieces from all over the recording, so that every block has the same layout."""
        positions = self._scene.positions
        recording = self._scene.recording
        settings = self._settings
        spread = settings.projet.spread
        is_free = [spread != "given" and not (place and place.locked) for place in positions]
        if not any(is_free):
            return Layout.of(positions)
        random = np.random.default_rng(settings.seed)
        if spread == "blind":
            layout = Layout.blind(positions, random)
            iterations = self._iterations
        else:
            layout = Layout.of(positions, is_free)
            iterations = settings.iterations or _SPREAD_ITERATIONS
        half_overlapping = pooled(Stft(self._bands.stft.size, 2, recording.sample_rate), 0)
        excerpt = recording.excerpt(settings.block_s)
        analysis = yield from unmeasured(analyse(excerpt, half_overlapping))
        return (yield from learn_spread(analysis, layout, is_free, self._rule, iterations, random))
