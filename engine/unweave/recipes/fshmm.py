"""FS-HMM as a method: a component for each source's model, on the channels' summed power."""

from math import prod

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.methods.fshmm.model import MAX_STATES, ComponentGroup, Fshmm
from unweave.methods.fshmm.training import WINDOW_S, band_weights, trained_group, untrained_group
from unweave.project.learned import LearnedModel, find_learned
from unweave.project.model import Dictionary, Markov
from unweave.project.values import Source
from unweave.recipes.base import Outcome
from unweave.recipes.examples import STATES, learn_model
from unweave.recipes.initialisation import shares_by_position
from unweave.runtime.steps import Steps, part
from unweave.spatial.finding import Space
from unweave.spatial.wiener import mask
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_ITERATIONS = 20
_FREE = Markov(components=8, states=1)


class FshmmRecipe:
    title = "FS-HMM"

    def __init__(self, scene: Scene) -> None:
        self._scene, self._settings, sources = scene, scene.project.settings, scene.project.sources
        window_s = self._settings.window_ms / 1000 if self._settings.window_ms else WINDOW_S
        width = 0.0 if self._settings.representation == "stft" else 0.015
        self._bands = pooled(Stft.lasting(window_s, scene.recording.sample_rate), width)
        self._general = [self._general_model(source) for source in sources]
        self._shapes = [
            source.fshmm or (Markov(1, STATES) if source.examples or general else _FREE)
            for source, general in zip(sources, self._general, strict=True)
        ]
        self.settled = False
        self._check([self._chain_sizes(index) for index in range(len(sources))])

    def separate(self, clip: Recording) -> Steps[Outcome]:
        scene, bands, settings = self._scene, self._bands, self._settings
        analysis = yield from part(scene.analysis(clip, bands), 0, 0.05, "Analysing")
        shares = np.ones((len(self._shapes), *analysis.shape), np.float32)
        gate = scene.evidence.gate(bands, analysis.times)
        if scene.space is Space.PANNED:
            shares *= yield from part(
                shares_by_position(analysis, scene.positions, settings.pair_indices), 0.05, 0.05
            )
        if scene.described and settings.fshmm.evidence:
            guess = yield from part(scene.evidence.guess(clip), 0.05, 0.1, "Weighing the evidence")
            shares *= guess.on(bands, analysis.times)
        shares = normalised(shares) + np.float32(1e-4)
        gate = shares**0.5 * (1 if gate is None else gate)
        random, parts = np.random.default_rng(settings.seed), list[ComponentGroup]()
        for index, share in enumerate(shares):
            learning = self._parts(index, share**0.5 * (analysis.power + 1e-9), random)
            parts += yield from part(learning, 0.1, 0.1, "Learning from examples")
        model = Fshmm(analysis.power, band_weights(bands), parts, gate)
        yield from part(
            model.fit(settings.iterations or _ITERATIONS, settings.fshmm.algorithm),
            0.1,
            0.9,
            "FS-HMM",
        )
        gains, stems = (
            normalised(model.shares()),
            np.zeros((len(shares), *clip.samples.shape), np.float32),
        )
        filtering = add_filtered(
            stems, clip.samples, bands.stft, lambda x, frames: mask(x, gains[..., frames], bands)
        )
        yield from part(filtering, 0.9, 1, "Filtering")
        self.settled = True
        return Outcome(stems)

    def _general_model(self, source: Source) -> LearnedModel | None:
        speaks = self._scene.project.kind_of(source).like == "speech"
        return find_learned(Dictionary(name="speech")) if speaks and not source.examples else None

    def _chain_sizes(self, index: int) -> list[int]:
        shape, general, examples = (
            self._shapes[index],
            self._general[index],
            self._scene.project.sources[index].examples,
        )
        if shape.states == 1:
            return []
        saved = sum(
            len(find_learned(example.model).spectra) for example in examples if example.model
        )
        own = 0 if examples and all(example.model for example in examples) else shape.states
        return [len(general.spectra) if general else saved + own] * shape.components

    def _check(self, sizes: list[list[int]]) -> None:
        total = prod(size for own in sizes for size in own)
        if total > MAX_STATES:
            names = [source.name for source in self._scene.project.sources]
            each = ", ".join(
                f"{name}: {own[0]}^{len(own)}"
                for name, own in zip(names, sizes, strict=True)
                if own
            )
            count = total if total < 10**9 else "over a billion"
            raise UnweaveError(
                f"FS-HMM would track {count} combinations of states ({each}), and the limit is "
                f"{MAX_STATES}. Lower a source's fshmm.states or fshmm.components; components "
                "with one state do not count."
            )

    def _parts(
        self, index: int, power: Array, random: np.random.Generator
    ) -> Steps[list[ComponentGroup]]:
        scene, shape, model = self._scene, self._shapes[index], self._general[index]
        chain, examples, parts = shape.states > 1, scene.project.sources[index].examples, []
        rows, copies = (shape.states, shape.components) if chain else (shape.components, 1)
        if examples:
            model = yield from learn_model(
                examples,
                scene.recording,
                scene.cache,
                rows=rows,
                chain=chain,
                seed=self._settings.seed,
            )
        for _ in range(copies):
            if model:
                parts.append(
                    trained_group(index, power / copies, model, self._bands, chain, random)
                )
            else:
                parts.append(untrained_group(index, power / copies, rows, chain, random))
        return parts
