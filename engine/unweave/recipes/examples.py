"""Models learned from a source's examples, and what they add to the evidence."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array, normalised
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.guidance.example_sounds import example_key, example_sound, sounding_examples
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.methods.fshmm.training import ITERATIONS, train
from unweave.project.guides import Example
from unweave.project.learned import LearnedModel, find_learned, joined_models
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import Analysis
from unweave.transforms.bands import Bands
from unweave.transforms.patterns import learned_spectra

STATES = 32
"""The default number of states of a model that is learned from examples."""
_FREE_COMPONENTS = 8
"""The size of a source without examples. With many, it would explain the others' sound too."""
_ITERATIONS = 30
_GATE_EXPONENT = 0.25
_NMF_EXPONENT = 0.7
_EVIDENCE_EXPONENT = 0.3
"""How strongly the evidence gates the NMF, and how the two are then weighed."""


def learn_model(
    examples: Sequence[Example],
    recording: Recording,
    cache: WorkCache,
    *,
    rows: int = STATES,
    chain: bool = True,
    seed: int = 0,
    bands: Bands | None = None,
    iterations: int = ITERATIONS,
) -> Steps[LearnedModel]:
    """One model of all the examples. Saved models are taken as they are, and beside them one is
    trained on the sounds: ``rows`` states of a Markov ``chain``, or else NMF components.
    Without ``bands``, training has its own."""
    models = [find_learned(example.model) for example in examples if example.model]
    if sounding := sounding_examples(examples):
        sound = example_sound(sounding, recording, cache)
        key = ("learned", example_key(sounding), rows, chain, seed, bands, iterations)
        training = partial(
            train, sound, rows, chain=chain, seed=seed, bands=bands, iterations=iterations
        )
        models.append((yield from cache.recall(key, training, lambda model: model.spectra.nbytes)))
    return joined_models(models)


def example_models(scene: Scene) -> Steps[dict[int, LearnedModel]]:
    """A model for each source that has examples, by its index."""
    models = {}
    for index, source in enumerate(scene.project.sources):
        if source.examples:
            with about(f"source {source.name!r}"):
                models[index] = yield from learn_model(
                    source.examples, scene.recording, scene.cache, seed=scene.project.settings.seed
                )
    return models


def with_examples(
    masks: Masks, analysis: Analysis, learned: Mapping[int, LearnedModel], seed: int
) -> Steps[Masks]:
    """The evidence, weighed against how well each source's spectra explain the mixture.

    That is Kullback-Leibler NMF of the magnitudes, in which the learned spectra are held and the
    other sources learn a few of their own.
    """
    shares = masks.on(analysis.bands, analysis.times) + np.float32(1e-4)
    sources = range(len(shares))
    magnitude = np.sqrt(analysis.power)
    band_weight = np.sqrt(analysis.bands.sizes)[:, None]
    gate = shares**_GATE_EXPONENT
    random = np.random.default_rng(seed)
    spectra = [_initial_spectra(learned.get(j), analysis, random) for j in sources]
    activations = [
        np.tile(magnitude.sum(axis=0) / each.shape[1], (each.shape[1], 1)) for each in spectra
    ]
    for iteration in range(_ITERATIONS):
        modelled = np.stack([spectra[j] @ activations[j] for j in sources]) * gate
        ratio = magnitude / (modelled.sum(axis=0) + 1e-12)
        for j in sources:
            weight = gate[j] * band_weight
            if j in learned or iteration % 2:
                activations[j] *= spectra[j].T @ (weight * ratio) / (spectra[j].T @ weight + TINY)
            else:
                in_time = activations[j].T
                spectra[j] *= (weight * ratio) @ in_time / (weight @ in_time + TINY)
        yield Step(iteration / _ITERATIONS)
    by_nmf = normalised(modelled**2) + 1e-3
    weighed = by_nmf**_NMF_EXPONENT * shares**_EVIDENCE_EXPONENT
    return Masks(analysis.bands, analysis.times, normalised(weighed))


def _initial_spectra(
    model: LearnedModel | None, analysis: Analysis, random: np.random.Generator
) -> Array:
    """``(bands, components)`` magnitudes, each of which adds up to one."""
    if model:
        spectra = np.sqrt(learned_spectra(model, analysis.bands).T)
    else:
        mean = np.sqrt(analysis.power).mean(axis=1)
        spectra = mean[:, None] * random.uniform(0.1, 1, (len(mean), _FREE_COMPONENTS))
    return (spectra / (spectra.sum(axis=0) + TINY)).astype(np.float32)
