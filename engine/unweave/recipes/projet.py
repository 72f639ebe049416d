"""PROJET as a method of its own."""

from dataclasses import replace

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.methods.projet.demix import demix, fit_frames
from unweave.methods.projet.fitting import nmf_powers, random_powers
from unweave.methods.projet.joint import JointFit
from unweave.methods.projet.layout import Layout, Projector
from unweave.methods.projet.spreads import learn_spread
from unweave.methods.projet.updates import FLOOR, Rule
from unweave.project.guides import Position
from unweave.recipes.base import USUAL_WINDOW_S, Outcome
from unweave.recipes.initialisation import shares_by_position
from unweave.recipes.windows import chosen_stft
from unweave.runtime.stages import Stage, Stages, nth, titled, unmeasured
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.analysis import analyse
from unweave.spatial.space import Space
from unweave.spatial.steering import any_moves, resting_frames
from unweave.spatial.wiener import mask
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered, overlap_add
from unweave.transforms.stft import Stft

_ITERATIONS = 200
"""The paper's number of iterations."""
_SPREAD_ITERATIONS = 60
"""Iterations for the spread around a given position, which has little to learn."""
_PAN_STEP = 0.025
"""How finely a path is followed: about a degree."""
_LEAK = 0.02
"""The share of a point's power that every source is offered, so that the evidence can give it to
one that the fit ruled out."""
_EXPONENT_WITHOUT_PLACES = 0.2
"""The exponent of the fitted powers where the sources are not points with places of their own. They
then only tilt the evidence, as demixing by the projections lost 3 dB against it on `studio`."""


class _FreeBlock(Stages):
    """A block's stages with free powers, where each frame is fitted as it is filtered."""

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
        sample_rate = scene.recording.sample_rate
        stft = chosen_stft(self._settings, sample_rate, window_s=USUAL_WINDOW_S, overlap=4)
        self._bands = pooled(stft, 0)
        self._layout: Layout | None = None
        self.settled = False

    def separate(self, clip: Recording) -> Steps[Outcome]:
        if any_moves(self._scene.positions):
            return Outcome((yield from self._stems_along_paths(clip)))
        powers = None
        if self._settings.projet.spread == "joint" and self._has_layout and not self._layout:
            powers = yield from _NmfBlock.fitting.run(self._fit_jointly(clip))
        projector = yield from _FreeBlock.layout.run(self._projector(clip))
        evidence = None
        if self._needs_evidence():
            evidence = yield from unmeasured(self._scene.evidence(clip), "Weighing the evidence")
        if powers is None and (components := self._settings.projet.components):
            powers = yield from _NmfBlock.fitting.run(self._nmf_powers(clip, projector, components))
        filtering = _FreeBlock.filtering if powers is None else _NmfBlock.filtering
        stems = yield from filtering.run(self._stems(clip, projector, powers, evidence))
        self.settled = True
        return Outcome(stems, self._layout)

    @property
    def _has_layout(self) -> bool:
        """Whether positions speak of the channels as they are."""
        return self._scene.recording.channels == 2 and self._settings.pair == (1, 2)

    def _fit_jointly(self, clip: Recording) -> Steps[Array]:
        """Algorithm 1. Later blocks keep its layout, so that the sources do not swap."""
        options = self._settings.projet
        positions = self._scene.positions
        random = np.random.default_rng(self._settings.seed)
        layout = Layout.blind(positions, random, max_delay_ms=options.max_delay_ms)
        analysis = yield from unmeasured(analyse(clip, self._bands))
        projector = layout.projector(self._bands, self._rule.alpha)
        observed = projector.observe(analysis.covariance)
        observed += FLOOR
        powers = random_powers(observed, projector.gains, self._rule, options.components, random)
        is_free = [not (place and place.locked) for place in positions]
        dictionary = layout.dictionary(self._bands, self._rule.alpha)
        fit = JointFit(powers, dictionary, layout.spread, is_free)
        yield from fit.fit(self._iterations)
        totals = fit.spread.sum(axis=1, keepdims=True)
        self._layout = replace(layout, spread=fit.spread / totals)
        return np.ascontiguousarray(powers.power() * totals)

    def _needs_evidence(self) -> bool:
        if not self._settings.uses_evidence:
            return False
        guides = self._scene.guides
        shares_places = self._scene.space is not Space.PANNED
        if self._scene.space is Space.ROOM:
            return True
        return guides.describe_moments or (guides.describe_sources and shares_places)

    def _nmf_powers(self, clip: Recording, projector: Projector, components: int) -> Steps[Array]:
        analysis = yield from unmeasured(analyse(clip, self._bands))
        random = np.random.default_rng(self._settings.seed)
        fitting = nmf_powers(analysis, projector, self._rule, self._iterations, components, random)
        return (yield from fitting)

    def _stems(
        self, clip: Recording, projector: Projector, powers: Array | None, evidence: Masks | None
    ) -> Steps[Array]:
        """The stems from ``(bins, sources, frames)`` powers, or else from free ones."""
        times = clip.times(self._bands.stft.times(clip.frames))

        def split(spectrum: Array, frames: slice) -> Array:
            if powers is None:
                power = fit_frames(projector, self._rule, self._iterations, spectrum)
            else:
                power = powers[..., frames]
            return self._images(projector, power, spectrum, evidence, times[frames])

        stems = np.zeros((len(self._scene.positions), *clip.samples.shape), np.float32)
        yield from add_filtered(stems, clip.samples, self._bands.stft, split)
        return stems

    def _stems_along_paths(self, clip: Recording) -> Steps[Array]:
        """With free powers. Frames in which the sources stand alike share their projections."""
        stft, positions = self._bands.stft, self._scene.positions
        evidence = None
        if self._needs_evidence():
            evidence = yield from unmeasured(self._scene.evidence(clip), "Weighing the evidence")
        times, spectrum = clip.times(stft.times(clip.frames)), stft.analyse(clip.samples)
        images = np.zeros((len(positions), *spectrum.shape), np.complex64)

        def fill(job: tuple[list[Position | None], Array]) -> None:
            resting, frames = job
            projector = Layout.of(resting).projector(self._bands, self._rule.alpha)
            part = np.ascontiguousarray(spectrum[..., frames])
            power = fit_frames(projector, self._rule, self._iterations, part)
            images[..., frames] = self._images(projector, power, part, evidence, times[frames])

        jobs = list(resting_frames(positions, times, _PAN_STEP))
        yield from titled("PROJET", map_in_steps(fill, jobs))
        stems = np.zeros((len(positions), *clip.samples.shape), np.float32)
        overlap_add(stems, stft.synthesise(images), stft.first_sample(0))
        self.settled = True
        return stems

    def _images(
        self,
        projector: Projector,
        power: Array,
        spectrum: Array,
        evidence: Masks | None,
        times: Array,
    ) -> Array:
        """The fit decides between places, and the evidence within one."""
        if evidence:
            shares = evidence.on(self._bands, times).swapaxes(0, 1)
            power = power + _LEAK * power.sum(axis=1, keepdims=True)
            if self._scene.space is not Space.PANNED:
                weighted = (power**_EXPONENT_WITHOUT_PLACES * shares).swapaxes(0, 1)
                return mask(spectrum, normalised(weighted), self._bands)
            power *= shares
        return demix(projector, power, spectrum)

    def _projector(self, clip: Recording) -> Steps[Projector]:
        """Build the projector. A position is between two channels. With more, or in another order,
        each source's covariance is measured where that pair gives it the point."""
        if self._has_layout:
            self._layout = self._layout or (yield from self._learn_layout())
            return self._layout.projector(self._bands, self._rule.alpha)
        analysis = yield from nth(0, 2, analyse(clip, self._bands))
        placing = shares_by_position(analysis, self._scene.positions, self._settings.pair_indices)
        shares = yield from nth(1, 2, placing)
        covariances = np.stack([analysis.covariance_of(share) for share in shares])
        return Projector.around(covariances, self._bands, self._rule.alpha)

    def _learn_layout(self) -> Steps[Layout]:
        """Learn the layout once, on pieces from all over the recording, so all blocks share it."""
        positions = self._scene.positions
        recording = self._scene.recording
        settings = self._settings
        spread = settings.projet.spread
        is_free = [spread != "given" and not (place and place.locked) for place in positions]
        if not any(is_free):
            return Layout.of(positions)
        random = np.random.default_rng(settings.seed)
        if spread == "blind":
            layout = Layout.blind(positions, random, max_delay_ms=settings.projet.max_delay_ms)
            iterations = self._iterations
        else:
            layout = Layout.of(positions, is_free)
            iterations = settings.iterations or _SPREAD_ITERATIONS
        half_overlapping = pooled(Stft(self._bands.stft.size, 2, recording.sample_rate), 0)
        excerpt = recording.excerpt(settings.block_s)
        analysis = yield from unmeasured(analyse(excerpt, half_overlapping))
        return (yield from learn_spread(analysis, layout, is_free, self._rule, iterations, random))
