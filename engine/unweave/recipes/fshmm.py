"""FS-HMM as a method: components for each source's model, on the channels' summed power."""

from math import prod

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.methods.fshmm.model import MOST_STATES, ComponentGroup, Fshmm
from unweave.methods.fshmm.training import (
    ITERATIONS,
    WINDOW_S,
    band_weights,
    random_group,
    trained_group,
    untrained_group,
)
from unweave.project.learned import LearnedModel, find_learned
from unweave.project.model import Dictionary, Markov
from unweave.project.values import Source
from unweave.recipes.averaging import Filter, mean_stems
from unweave.recipes.base import Matrices, Outcome
from unweave.recipes.examples import STATES, learn_model
from unweave.recipes.initialisation import shares_by_position
from unweave.recipes.windows import chosen_stft
from unweave.runtime.stages import Stage, Stages, titled, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import Analysis
from unweave.spatial.space import Space
from unweave.transforms.bands import pooled

_ITERATIONS = 20
"""The default number of iterations. EM-MU has nearly converged after ten."""
_BAND_WIDTH = 0.015
_S_HMM = Markov(components=1, states=STATES)
_NMF = Markov(components=8, states=1)
"""The paper's best models: for a source with examples or speech, and for any other."""
_HELD_WINDOW_S = 0.093
"""The window of the evidence."""
_START_WEIGHT = 3.0
"""The weight of the initial shares in the mean with the fit, which counts one. Alone, the fit ends
up to 1 dB below them, but it errs in other places."""


class _Block(Stages):
    analysing = Stage(5, "Analysing")
    weighing = Stage(5)
    fitting = Stage(80, "FS-HMM")
    filtering = Stage(10, "Filtering")


class FshmmRecipe:
    title = "FS-HMM"

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._settings = settings = scene.project.settings
        self._sources = scene.project.sources
        self._is_held = settings.uses_evidence and (
            scene.guides.describe_sources or scene.space in (Space.PANNED, Space.ROOM)
        )
        """Whether positions or the evidence tell the sources apart. They then gate the fit."""
        window_s = _HELD_WINDOW_S if self._is_held else WINDOW_S
        stft = chosen_stft(settings, scene.recording.sample_rate, window_s=window_s)
        width = 0.0 if settings.representation == "stft" else _BAND_WIDTH
        self._bands = pooled(stft, width)
        self._shipped = [self._shipped_model(source) for source in self._sources]
        self._shapes = [
            source.fshmm or (_S_HMM if source.examples or shipped else _NMF)
            for source, shipped in zip(self._sources, self._shipped, strict=True)
        ]
        self.settled = False
        self._check_state_count()

    def separate(self, clip: Recording) -> Steps[Outcome]:
        bands = self._bands
        settings = self._settings
        analysis = yield from _Block.analysing.run(self._scene.analysis(clip, bands))
        shares = yield from _Block.weighing.run(self._shares(clip, analysis))
        silence = self._scene.guides.silence.gate(bands, analysis.times)
        gate = shares if silence is None else shares * silence
        random = np.random.default_rng(settings.seed)
        groups: list[ComponentGroup] = []
        for index, share in enumerate(shares):
            start = share if settings.start == "guides" else 1 / len(shares)
            building = self._groups(index, start * (analysis.power + 1e-9), random)
            groups += yield from unmeasured(building, "Learning from examples")
        model = Fshmm(analysis.power, band_weights(bands), groups, gate)
        fitting = model.fit(settings.iterations or _ITERATIONS, settings.fshmm.algorithm)
        yield from _Block.fitting.run(fitting)
        filters = [Filter.of_shares(normalised(model.shares()), bands)]
        if self._is_held:
            filters.append(Filter.of_shares(normalised(shares), bands, _START_WEIGHT))
        stems = yield from _Block.filtering.run(mean_stems(clip, filters, len(shares)))
        self.settled = True
        return Outcome(stems, Matrices([self._matrices(groups, n) for n in range(len(shares))]))

    def _matrices(self, groups: list[ComponentGroup], source: int) -> dict[str, Array]:
        """A source's groups side by side, the way round that the paper has them."""
        of_source = [group for group in groups if group.source == source]
        matrices = {
            "frequencies": self._bands.frequencies,
            "W": np.concatenate([group.spectra for group in of_source]).T,
            "H": np.concatenate([group.gains.T for group in of_source]),
        }
        if chains := [group.transitions for group in of_source if group.transitions is not None]:
            matrices["transitions"] = np.stack(chains)
        return matrices

    def _shares(self, clip: Recording, analysis: Analysis) -> Steps[Array]:
        """The ``(sources, bands, frames)`` shares, by position and by the evidence."""
        scene = self._scene
        shares = np.ones((len(self._sources), *analysis.shape), np.float32)
        if not self._settings.uses_evidence:
            return shares
        if scene.space is Space.PANNED:
            placing = shares_by_position(analysis, scene.positions, self._settings.pair_indices)
            shares *= yield from unmeasured(placing)
        if scene.guides.describe_sources or scene.space is Space.ROOM:
            masks = yield from titled("Weighing the evidence", scene.evidence(clip))
            shares *= masks.on(self._bands, analysis.times)
        return normalised(shares) + np.float32(1e-4)

    def _groups(
        self, index: int, power: Array, random: np.random.Generator
    ) -> Steps[list[ComponentGroup]]:
        """A source's Markov chains, or its one group of NMF components, started from its
        ``(bands, frames)`` power."""
        scene = self._scene
        shape = self._shapes[index]
        is_chain = shape.states > 1
        rows = shape.states if is_chain else shape.components
        count = shape.components if is_chain else 1
        model = self._shipped[index]
        if examples := self._sources[index].examples:
            model = yield from learn_model(
                examples,
                scene.recording,
                scene.cache,
                rows=rows,
                chain=is_chain,
                seed=self._settings.seed,
                bands=self._bands,
                iterations=max(self._settings.iterations or 0, ITERATIONS),
            )
        untrained = random_group if self._settings.start == "random" else untrained_group
        return [
            trained_group(index, power / count, model, self._bands, is_chain, random)
            if model
            else untrained(index, power / count, rows, is_chain, random)
            for _ in range(count)
        ]

    def _shipped_model(self, source: Source) -> LearnedModel | None:
        """The model of many speakers, for speech with no examples of its own."""
        is_speech = self._scene.project.kind_of(source).like == "speech"
        return (
            find_learned(Dictionary(name="speech")) if is_speech and not source.examples else None
        )

    def _chain_sizes(self, index: int) -> list[int]:
        """How many states each of a source's chains will have."""
        shape = self._shapes[index]
        if shape.states == 1:
            return []
        if shipped := self._shipped[index]:
            return [len(shipped.spectra)] * shape.components
        examples = self._sources[index].examples
        saved = [find_learned(example.model) for example in examples if example.model]
        trained = 0 if saved and len(saved) == len(examples) else shape.states
        return [trained + sum(len(model.spectra) for model in saved)] * shape.components

    def _check_state_count(self) -> None:
        chains = {source.name: self._chain_sizes(n) for n, source in enumerate(self._sources)}
        total = prod(size for sizes in chains.values() for size in sizes)
        if total > MOST_STATES:
            each = [f"{name}: {sizes[0]}^{len(sizes)}" for name, sizes in chains.items() if sizes]
            count = total if total < 10**9 else "over a billion"
            raise UnweaveError(
                f"FS-HMM would track {count} combinations of states ({', '.join(each)}), and the "
                f"limit is {MOST_STATES}. Lower a source's fshmm.states or fshmm.components; "
                "components with one state do not count."
            )
