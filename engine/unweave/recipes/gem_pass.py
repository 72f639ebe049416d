"""One pass of a GEM plan: analyse a block, initialise the sources, gate them, and fit."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from msgspec import structs

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.impulse_responses import response_covariance
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.inspection import FittedGem
from unweave.methods.gem.solver import Gem
from unweave.methods.gem.spatial_init import SpatialPrior
from unweave.networks.features import feature_bands
from unweave.project.guides import Position
from unweave.project.learned import LearnedModel
from unweave.recipes import initialisation
from unweave.recipes.base import USUAL_WINDOW_S
from unweave.recipes.plan_types import Pass, Plan
from unweave.recipes.windows import chosen_stft, chosen_window_s
from unweave.runtime.stages import Stage, Stages, titled, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import Analysis, analyse_by_filters
from unweave.spatial.space import Space
from unweave.spatial.steering import widest_band
from unweave.transforms.bands import Bands, erb, erb_filters, pooled
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.filtering import KnownSpectra
from unweave.transforms.stft import Stft

_DIFFUSE_IN_A_MIX = 0.01
_DIFFUSE_IN_A_ROOM = 0.2
"""The diffuse power that a spatial model starts with, against its direct sound."""
_MARKS_IN_A_ROOM = 5
"""How much a marked point counts in choosing a source's delay, against the evidence of any point.
The network carries one source's marks over badly there."""
_QUICK_SHARE = 0.6
"""The share of the iterations for a quick take. It starts afresh: going on from the last fit kept
the very faults that the user had just painted over."""
_TRIAL_ITERATIONS = 8
"""Of each rival start. They choose as well as whole fits do."""
_COST_INTERVAL = 3
"""Iterations between two costs. The cost is only plotted, and takes a sixth of an iteration."""
_ERB_BANDS = 350
_LEAST_SHARE = np.float32(1e-6)
"""The floor of a share that is raised to a power, so that no source is ruled out for good."""


class _Pass(Stages):
    analysing = Stage(5, "Analysing")
    initialising = Stage(5, "Starting")
    fitting = Stage(90)


@dataclass(frozen=True, eq=False)
class _Start:
    shares: Array
    """The ``(sources, bands, frames)`` shares before the evidence. They need not add up to one."""
    priors: list[SpatialPrior]


class PassFitter:
    """Fits the passes of one plan on any block of one scene."""

    def __init__(self, scene: Scene, plan: Plan) -> None:
        self._scene = scene
        self._plan = plan
        self._settings = scene.project.settings
        self._room_positions: list[Position] | None = None

    def fit(
        self,
        index: int,
        clip: Recording,
        masks: Masks | None,
        stems: Array | None,
        learned: Mapping[int, LearnedModel],
    ) -> Steps[tuple[FittedGem, KnownSpectra]]:
        """The plan's pass of this index. ``masks`` are the evidence, ``stems`` those that it
        restarts from, and ``learned`` the models of the sources that have examples. With the
        fit come the clip's spectra, which its filter needs again."""
        spec = self._plan.passes[index]
        bands = self._bands(spec)
        random = np.random.default_rng([self._settings.seed, index])
        bank = (
            FilterBank(bands, clip.frames) if self._settings.representation == "erb-bank" else None
        )
        analysis = yield from _Pass.analysing.run(self._analysis(clip, bands, bank))
        evidence = masks.on(bands, analysis.times) + _LEAST_SHARE if masks else None
        if self._starts_at_random(spec):
            start = self._random_start(analysis, random)
        else:
            start = yield from _Pass.initialising.run(self._start(spec, analysis, evidence, stems))
        gate = self._gate(spec, analysis, evidence)
        options = self._options(spec)
        exponents = (spec.evidence_exponent, *spec.rival_exponents)
        starts = [start.shares]
        if evidence is not None and not self._starts_at_random(spec):
            starts = [start.shares * evidence**exponent for exponent in exponents]

        def fitting(shares: Array, options: FitOptions, random: np.random.Generator) -> Steps[Gem]:
            models, priors = spec.models, start.priors
            guess = normalised(shares)
            return fit(
                analysis, models, priors, guess, options, random, gate=gate, example_models=learned
            )

        trial = replace(options, iterations=min(options.iterations, _TRIAL_ITERATIONS))
        costs = []
        for shares in starts if len(starts) > 1 else ():
            costs.append((yield from unmeasured(fitting(shares, trial, deepcopy(random)))).cost())
        best = fitting(starts[np.argmin(costs or 0)], options, random)
        gem = yield from _Pass.fitting.run(titled(self._title(index), best))
        return FittedGem(gem, bands, clip, spec.models, bank), analysis.spectra

    def _analysis(self, clip: Recording, bands: Bands, bank: FilterBank | None) -> Steps[Analysis]:
        if bank:
            analysis = analyse_by_filters(clip, bank)
        else:
            analysis = yield from self._scene.analysis(clip, bands)
        reach = self._settings.gem.averaged_frames
        return analysis.averaged(reach) if reach else analysis

    def _bands(self, spec: Pass) -> Bands:
        """A pass's bands. The user's window replaces the first pass's, and scales the others'."""
        settings = self._settings
        sample_rate = self._scene.recording.sample_rate
        chosen_s = chosen_window_s(settings, sample_rate)
        if (
            not (spec.window_s or chosen_s or settings.overlap)
            and settings.representation == "pooled"
        ):
            return feature_bands(sample_rate)
        window_s = spec.window_s or USUAL_WINDOW_S
        first_s = self._plan.passes[0].window_s or USUAL_WINDOW_S
        stft = chosen_stft(settings, sample_rate, window_s=window_s, overlap=spec.overlap)
        if chosen_s and window_s != first_s:
            stft = Stft.lasting(window_s * chosen_s / first_s, sample_rate, overlap=stft.overlap)
        if settings.representation == "erb-bank":
            return erb_filters(stft, _ERB_BANDS)
        if settings.representation == "erb":
            return erb(stft, _ERB_BANDS)
        width = spec.band_width if settings.representation == "pooled" else 0
        in_room = self._scene.space is Space.ROOM  # where the plan alone says how fine they are
        return pooled(stft, width, max_hz=np.inf if in_room else widest_band(self._scene.positions))

    def _starts_at_random(self, spec: Pass) -> bool:
        return self._settings.start == "random" and not spec.restarts

    def _random_start(self, analysis: Analysis, random: np.random.Generator) -> _Start:
        """Equal shares, and a random direction for each source whose position is not locked."""
        priors = []
        for source in self._scene.project.sources:
            if source.position and source.position.locked and self._settings.pair == (1, 2):
                priors.append(SpatialPrior(position=source.position))
                continue
            direction = np.abs(random.normal(size=analysis.channels))
            covariance = np.outer(direction, direction) / (direction @ direction) + 0j
            in_every_band = np.tile(covariance, (len(analysis.bands), 1, 1))
            priors.append(SpatialPrior(covariance=in_every_band, diffuse=_DIFFUSE_IN_A_ROOM))
        return _Start(np.ones((len(priors), *analysis.shape), np.float32), priors)

    def _start(
        self, spec: Pass, analysis: Analysis, evidence: Array | None, stems: Array | None
    ) -> Steps[_Start]:
        if stems is None:
            return (yield from self._start_by_position(spec, analysis, evidence))
        shares = yield from initialisation.shares_of_stems(stems, analysis.bands)
        return _Start(shares, [SpatialPrior(diffuse=_DIFFUSE_IN_A_ROOM)] * len(stems))

    def _start_by_position(
        self, spec: Pass, analysis: Analysis, evidence: Array | None
    ) -> Steps[_Start]:
        scene = self._scene
        pair = self._settings.pair_indices
        positions = list(scene.positions)
        responses = scene.guides.response.filters
        covariances = [
            response_covariance(responses[index], analysis.bands) if index in responses else None
            for index in range(len(positions))
        ]
        diffuse = _DIFFUSE_IN_A_MIX
        if not spec.position_exponent:
            shares = np.ones((len(positions), *analysis.shape), np.float32)
        elif responses:
            shares = initialisation.shares_by_covariance(analysis, covariances)
        elif scene.space is Space.ROOM:
            if evidence is not None and not any(positions):
                positions = list(self._positions_in_the_room(analysis, evidence))
            shares = initialisation.shares_by_phase(analysis, positions, pair)
            diffuse = _DIFFUSE_IN_A_ROOM
        else:
            shares = yield from initialisation.shares_by_position(analysis, positions, pair)
            if scene.space is Space.PANNED:
                shares = initialisation.apply_priors(shares, analysis)
        if pair != (0, 1):
            positions = [None] * len(positions)
        priors = [
            SpatialPrior(position=position, covariance=covariance, diffuse=diffuse)
            for position, covariance in zip(positions, covariances, strict=True)
        ]
        return _Start((shares + _LEAST_SHARE) ** spec.position_exponent, priors)

    def _positions_in_the_room(self, analysis: Analysis, evidence: Array) -> list[Position]:
        """The room's delays, each given to the source that the evidence puts there. The first
        block decides for all, so that sources do not swap."""
        if self._room_positions is None:
            delays = self._scene.guides.position.delays
            by_delay = initialisation.shares_by_phase(analysis, delays, self._settings.pair_indices)
            marks = self._scene.guides.marks.painted(analysis.bands, analysis.times)
            said = normalised(evidence) + _MARKS_IN_A_ROOM * marks
            order = initialisation.best_assignment(by_delay, said, analysis)
            self._room_positions = [delays[place] for place in order]
        return self._room_positions

    def _gate(self, spec: Pass, analysis: Analysis, evidence: Array | None) -> Array | None:
        """``(sources, bands, frames)``: the factor that stays on each source's power."""
        guides = self._scene.guides
        factors = [guides.silence.gate(analysis.bands, analysis.times)]
        if spec.pull and evidence is not None:
            factors.append(evidence**spec.pull)
        if spec.holds_pitches:
            factors.append(guides.pitch.gate(analysis.bands, analysis.times))
        gate = None
        for factor in factors:
            gate = factor if gate is None else gate * factor
        return gate

    def _options(self, spec: Pass) -> FitOptions:
        """The fit's options. Under `convolutive`, the user's iterations are for that method."""
        settings = self._settings
        chosen = None if settings.method == "convolutive" else settings.iterations
        iterations = chosen or spec.iterations
        components = spec.components
        if self._scene.is_quick:
            iterations = ceil(_QUICK_SHARE * iterations)
            components = spec.quick_components or components
        weighted = settings.gem.weighted and settings.uses_evidence
        options = FitOptions(
            iterations=iterations,
            components=components,
            cost_interval=_COST_INTERVAL,
            annealing=settings.annealing,
            tolerance=settings.tolerance,
            sharing=settings.sharing,
            settings=structs.replace(settings.gem, weighted=weighted),
        )
        return replace(options, start_iterations=0) if self._starts_at_random(spec) else options

    def _title(self, index: int) -> str:
        count = len(self._plan.passes)
        return f"GEM {index + 1}/{count}" if count > 1 else "GEM"
