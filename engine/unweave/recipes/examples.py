"""Models learned from a source's examples."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from unweave.arrays import TINY, normalised
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.guidance.sounds import example_sound
from unweave.methods.fshmm.training import train
from unweave.project.guides import Example
from unweave.project.learned import LearnedModel, find_learned, joined_models
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.spatial.analysis import Analysis
from unweave.transforms.patterns import learned_spectra

STATES = 32
_FREE, _ITERATIONS = 8, 30


def learn_model(
    examples: Sequence[Example],
    recording: Recording,
    cache: WorkCache,
    *,
    rows: int = STATES,
    chain: bool = True,
    seed: int = 0,
) -> Steps[LearnedModel]:
    """Saved models are taken as they are, and beside them one is trained on the sounds."""
    models = [find_learned(example.model) for example in examples if example.model]
    if heard := tuple(example for example in examples if not example.model):
        sound = example_sound(heard, recording, cache)
        key = (
            "learned",
            heard,
            tuple(file_key(e.audio) for e in heard if e.audio),
            rows,
            chain,
            seed,
        )
        training = partial(train, sound, rows, chain=chain, seed=seed)
        models.append((yield from cache.recall(key, training, lambda model: model.spectra.nbytes)))
    return joined_models(models)


def example_models(scene: Scene) -> Steps[dict[int, LearnedModel]]:
    """For each source that has examples."""
    taught = {}
    for index, source in enumerate(scene.project.sources):
        if source.examples:
            with about(f"source {source.name!r}"):
                taught[index] = yield from learn_model(
                    source.examples, scene.recording, scene.cache, seed=scene.project.settings.seed
                )
    return taught


def with_examples(
    guess: Masks, analysis: Analysis, taught: Mapping[int, LearnedModel], seed: int
) -> Steps[Masks]:
    """The evidence, weighed against how well each source's spectra explain the mixture.

    That is Kullback-Leibler NMF of the magnitudes, in which the taught spectra are held and the
    other sources learn a few of their own.
    """
    shares, bands = guess.on(analysis.bands, analysis.times) + np.float32(1e-4), analysis.bands
    magnitude, weight, gate = np.sqrt(analysis.power), np.sqrt(bands.sizes)[:, None], shares**0.25
    random, count = np.random.default_rng(seed), range(len(shares))
    spectra = [
        np.sqrt(learned_spectra(taught[j], bands).T)
        if j in taught
        else magnitude.mean(axis=1)[:, None] * random.uniform(0.1, 1, (len(bands), _FREE))
        for j in count
    ]
    spectra = [(own / (own.sum(axis=0) + TINY)).astype(np.float32) for own in spectra]
    gains = [np.tile(magnitude.sum(axis=0) / own.shape[1], (own.shape[1], 1)) for own in spectra]
    for iteration in range(_ITERATIONS):
        parts = np.stack([spectra[j] @ gains[j] for j in count]) * gate
        ratio = magnitude / (parts.sum(axis=0) + 1e-12)
        for j in count:
            rises = gate[j] * weight
            if j in taught or iteration % 2:
                gains[j] *= spectra[j].T @ (rises * ratio) / (spectra[j].T @ rises + TINY)
            else:
                spectra[j] *= (rises * ratio) @ gains[j].T / (rises @ gains[j].T + TINY)
        yield Step(iteration / _ITERATIONS)
    return Masks(
        bands, analysis.times, normalised((normalised(parts**2) + 1e-3) ** 0.7 * shares**0.3)
    )
