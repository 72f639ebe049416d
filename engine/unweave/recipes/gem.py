"""GEM from a first guess, once or several times over."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.network.features import feature_bands
from unweave.guidance.responses import response_covariance
from unweave.guidance.scene import Scene
from unweave.methods.gem import components
from unweave.methods.gem.check import check_model
from unweave.methods.gem.fitted import FittedGem
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.spatial_start import SpatialPrior
from unweave.project.guides import Position
from unweave.project.learned import LearnedModel
from unweave.recipes.base import Outcome
from unweave.recipes.examples import example_models, with_examples
from unweave.recipes.initialisation import (
    matched,
    shares_by_covariance,
    shares_by_phase,
    shares_by_position,
    shares_of_stems,
    with_registers,
)
from unweave.recipes.plans import Pass, Plan
from unweave.runtime.steps import Steps, part
from unweave.spatial.analysis import Analysis
from unweave.spatial.finding import Space
from unweave.spatial.steering import widest_band
from unweave.spatial.wiener import mask
from unweave.transforms.bands import Bands, erb, pooled
from unweave.transforms.filtering import Split, add_filtered
from unweave.transforms.stft import Stft

_ROOM_DIFFUSE = 0.2
_ERB_BANDS = 350


@dataclass(frozen=True, eq=False)
class _Filter:
    stft: Stft
    weight: float
    split: Split


class GemRecipe:
    def __init__(self, scene: Scene, plan: Plan) -> None:
        self._scene, self._plan, self.title = scene, plan, plan.title
        self._settings = scene.project.settings
        self._iterations = (
            None if self._settings.method == "convolutive" else self._settings.iterations
        )
        self._taught: dict[int, LearnedModel] = {}
        self._delays: list[Position] | None = None
        self.settled = scene.space is not Space.ROOM and not any(
            source.examples for source in scene.project.sources
        )
        for this in plan.passes:
            for source, model in zip(scene.project.sources, this.models, strict=True):
                check_model(source, model, scene.recording.channels)

    def separate(self, clip: Recording) -> Steps[Outcome]:
        plan, guess = self._plan, None
        self._taught = self._taught or (
            yield from part(example_models(self._scene), 0, 0, "Learning from examples")
        )
        if plan.evidence_weight or any(this.by_evidence or this.pull for this in plan.passes):
            guess = yield from part(self._guess(clip), 0, 0.2, "Weighing the evidence")
        filters: list[_Filter] = []
        fits: list[FittedGem] = []
        edges = np.linspace(0.2 * bool(guess), 0.85, len(plan.passes) + 1).tolist()
        for index, this in enumerate(plan.passes):
            before = None
            if this.follows:
                before = yield from part(
                    self._filter(clip, [filters.pop()]), edges[index], edges[index], "Filtering"
                )
            fitted = yield from part(
                self._fit(clip, index, guess, before), edges[index], edges[index + 1]
            )
            moves = (
                []
                if any(later.follows for later in plan.passes[index + 1 : index + 2])
                else self._moves(fitted)
            )
            filters.append(
                _Filter(
                    fitted.bands.stft,
                    this.weight,
                    partial(components.split, fitted.gem, fitted.bands, moves),
                )
            )
            fits = [fitted] if this.follows else [*fits, fitted]
        if guess and plan.evidence_weight:
            shares, bands = (
                guess.on(guess.bands, clip.times(guess.bands.stft.times(clip.frames))),
                guess.bands,
            )
            filters.append(
                _Filter(
                    bands.stft,
                    plan.evidence_weight,
                    lambda x, frames: mask(x, shares[..., frames], bands),
                )
            )
        stems = yield from part(self._filter(clip, filters), 0.85, 1, "Filtering")
        self.settled = True
        return Outcome(stems, fits[0] if fits else None)

    def _guess(self, clip: Recording) -> Steps[Masks]:
        """Where a source's kind tells it from the others, the network knows more than its
        examples."""
        guess = yield from part(self._scene.evidence.guess(clip), 0, 0.8)
        kinds = self._scene.evidence.kinds
        if all(
            kinds[n] not in ("any", "pitched") and kinds.count(kinds[n]) == 1 for n in self._taught
        ):
            return guess
        analysis = yield from part(self._scene.analysis(clip, guess.bands), 0.8, 0.8)
        return (
            yield from part(
                with_examples(guess, analysis, self._taught, self._settings.seed), 0.8, 1
            )
        )

    def _filter(self, clip: Recording, filters: Sequence[_Filter]) -> Steps[Array]:
        """Their weighted mean. Those with the same window share one transform."""
        stems = np.zeros((len(self._scene.positions), *clip.samples.shape), np.float32)
        total, transforms = (
            sum(own.weight for own in filters),
            list(dict.fromkeys(own.stft for own in filters)),
        )
        for index, stft in enumerate(transforms):
            split = partial(_mean, [own for own in filters if own.stft == stft], total)
            yield from part(
                add_filtered(stems, clip.samples, stft, split),
                index / len(transforms),
                (index + 1) / len(transforms),
            )
        return stems

    def _fit(
        self, clip: Recording, index: int, guess: Masks | None, before: Array | None
    ) -> Steps[FittedGem]:
        scene, settings, this = self._scene, self._settings, self._plan.passes[index]
        bands = self._bands(this)
        analysis = yield from part(scene.analysis(clip, bands), 0, 0.05, "Analysing")
        evidence = (
            guess.on(bands, analysis.times) + np.float32(1e-6)
            if guess
            else np.ones((len(this.models), 1, 1), np.float32)
        )
        if before is None:
            shares, known = yield from part(
                self._by_place(analysis, this, evidence if guess else None), 0.05, 0.1, "Starting"
            )
        else:
            shares, known = (
                (yield from part(shares_of_stems(before, bands), 0.05, 0.1)),
                [SpatialPrior(diffuse=_ROOM_DIFFUSE)] * len(before),
            )
        shares = normalised(shares * evidence**this.by_evidence)
        gate = scene.evidence.gate(bands, analysis.times)
        if this.pull:
            gate = evidence**this.pull * (1 if gate is None else gate)
        if this.on_pitch:
            gate = scene.evidence.combs(bands, analysis.times) * (1 if gate is None else gate)
        taught = self._taught
        options = FitOptions(
            self._iterations or this.iterations,
            this.components,
            this.start_iterations,
            annealing=settings.annealing,
            tolerance=settings.tolerance,
            sharing=settings.sharing,
        )
        sizes = [len(model.spectra) for model in taught.values()]
        key = (
            "fit",
            index,
            clip.start,
            clip.frames,
            bands,
            *this.models,
            this.components,
            settings.sharing,
            *sizes,
        )
        earlier = scene.cache.get(key) if scene.resume else None
        random = np.random.default_rng([settings.seed, index])
        fitting = fit(
            analysis,
            this.models,
            known,
            shares,
            options,
            random,
            gate=gate,
            taught=taught,
            earlier=earlier,
        )
        count = len(self._plan.passes)
        gem = yield from part(fitting, 0.1, 1, f"GEM {index + 1}/{count}" if count > 1 else "GEM")
        scene.cache.put(key, gem.spectra, shares.nbytes)
        return FittedGem(gem, bands, clip)

    def _by_place(
        self, analysis: Analysis, this: Pass, evidence: Array | None
    ) -> Steps[tuple[Array, list[SpatialPrior]]]:
        scene, pair, positions = (
            self._scene,
            self._settings.pair_indices,
            list(self._scene.positions),
        )
        measured = {
            n: response_covariance(own, analysis.bands) for n, own in scene.responses.items()
        }
        covariances, diffuse = [measured.get(n) for n in range(len(positions))], 0.01
        if not this.by_position:
            shares = np.ones((len(positions), *analysis.shape), np.float32)
        elif measured:
            shares = shares_by_covariance(analysis, covariances)
        elif scene.space is Space.ROOM:
            if evidence is not None and not any(positions):
                positions = self._named_delays(analysis, evidence)
            shares, diffuse = shares_by_phase(analysis, positions, pair), _ROOM_DIFFUSE
        else:
            shares = yield from shares_by_position(analysis, positions, pair)
            if scene.space is Space.PANNED:
                shares = with_registers(shares, analysis)
        if pair != (0, 1) or not self._plan.uses_positions:
            positions = [None] * len(positions)
        known = [SpatialPrior(*own, diffuse) for own in zip(positions, covariances, strict=True)]
        return (shares + np.float32(1e-6)) ** this.by_position, known

    def _named_delays(self, analysis: Analysis, evidence: Array) -> list[Position | None]:
        """The room's delays, each given to the source that the guides put there, once for all."""
        if self._delays is None:
            found = self._scene.delays
            order = matched(
                shares_by_phase(analysis, found, self._settings.pair_indices),
                normalised(evidence),
                analysis,
            )
            self._delays = [found[place] for place in order]
        return list(self._delays)

    def _bands(self, this: Pass) -> Bands:
        settings, rate = self._settings, self._scene.recording.sample_rate
        if not (this.window_s or settings.window_ms) and settings.representation == "pooled":
            return feature_bands(rate)
        window_s, usual_s = (each.window_s or 0.093 for each in (this, self._plan.passes[0]))
        stft = Stft.lasting(
            window_s * (settings.window_ms / 1000 / usual_s if settings.window_ms else 1),
            rate,
            overlap=this.overlap,
        )
        if settings.representation == "erb":
            return erb(stft, _ERB_BANDS)
        width = this.width if settings.representation == "pooled" else 0
        in_room = self._scene.space is Space.ROOM  # where finer bands fitted no better
        return pooled(stft, width, max_hz=np.inf if in_room else widest_band(self._scene.positions))

    def _moves(self, fitted: FittedGem) -> list[components.Move]:
        sources = self._scene.project.sources
        names = [source.name for source in sources]
        moves = {}
        for to, source in enumerate(sources):
            for moved in (c for c in source.components if c.source in names):
                origin = names.index(moved.source)
                own = components.components_of(fitted.gem, origin)
                match = components.most_like(own, moved.spectrum_db, fitted.bands) if own else None
                if match is not None:
                    moves[origin, match] = components.Move(origin, match, to)
        return list(moves.values())


def _mean(filters: Sequence[_Filter], total: float, spectrum: Array, frames: slice) -> Array:
    first, *others = (
        own.split(spectrum * np.float32(own.weight / total), frames) for own in filters
    )
    for images in others:
        first += images
    return first
