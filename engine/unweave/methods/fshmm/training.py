"""Component groups initialised from a spectrogram, and models trained on a source alone."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.project.learned import LearnedModel
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.patterns import learned_spectra
from unweave.transforms.stft import Stft

WINDOW_S = 0.064
"""The window of training, and of a fit unless the project sets another."""
ITERATIONS = 30
"""The default number of training iterations."""
_BAND_WIDTH = 0.015
"""A band's width against its frequency: about a quarter of a semitone."""

_LOUD_PERCENTILE = 90
_SILENCE = 1e-4
"""The level under which training leaves a frame out: 40 dB under the loud ones."""
_TRAINING_NOISE = np.float32(1e-7)
"""Noise added to the power, since the Itakura-Saito divergence has no minimum at zero."""
_LEAST_POWER = 1e-12
"""A floor that keeps the initialisation positive in digital silence."""

_STICKINESS = 0.5
"""The share of an untrained chain's transitions that stay put. The rest are uniform."""


class _Training(Stages):
    analysing = Stage(1)
    fitting = Stage(9)


def band_weights(bands: Bands) -> Array:
    """``(bands,)``: how many bins each band counts for, which is the root of its size.

    Neighbouring bins are not independent, and the high ones should not outvote the low.
    """
    return np.sqrt(bands.sizes)


def untrained_group(
    source: int, power: Array, rows: int, chain: bool, random: np.random.Generator
) -> ComponentGroup:
    """A group whose spectra are random frames of ``(bands, frames)`` power, plus some of its mean.

    Loud frames are likelier to be drawn. The rows are the states of a ``chain``, or else NMF.
    """
    level = power.sum(axis=0) + _LEAST_POWER
    amplitude = np.sqrt(level, dtype=np.float64)
    frames = random.choice(len(level), rows, p=amplitude / amplitude.sum())
    drawn_spectra = (power[:, frames] / level[frames]).T
    mean_spectrum = (power.mean(axis=1) + _LEAST_POWER) / level.mean()
    spectra = drawn_spectra + mean_spectrum * random.uniform(low=0.3, high=1, size=(rows, 1))
    transitions = _STICKINESS * np.eye(rows) + (1 - _STICKINESS) / rows if chain else None
    gains = initial_gains(spectra, power, chain, random)
    return ComponentGroup(source, spectra, gains, transitions)


def random_group(
    source: int, power: Array, rows: int, chain: bool, random: np.random.Generator
) -> ComponentGroup:
    """The paper's start: random spectra and gains at the level of ``(bands, frames)`` power."""
    spectra = random.uniform(low=0.1, high=1, size=(rows, len(power)))
    transitions = np.full((rows, rows), 1 / rows) if chain else None
    return ComponentGroup(
        source, spectra, initial_gains(spectra, power, chain, random), transitions
    )


def trained_group(
    source: int,
    power: Array,
    model: LearnedModel,
    bands: Bands,
    chain: bool,
    random: np.random.Generator,
) -> ComponentGroup:
    """A group that holds a model's spectra, with gains to suit ``(bands, frames)`` power."""
    spectra = learned_spectra(model, bands)
    transitions = model.transitions_at(bands.stft.hop_s) if chain else None
    gains = initial_gains(spectra, power, chain, random)
    return ComponentGroup(source, spectra, gains, transitions, trained=True)


def initial_gains(spectra: Array, power: Array, chain: bool, random: np.random.Generator) -> Array:
    """``(frames, rows)`` gains that give each frame its power, give or take a random half."""
    level = power.sum(axis=0)[:, None] + _LEAST_POWER
    jitter = random.uniform(low=0.5, high=1.5, size=(len(level), len(spectra)))
    gains = level / spectra.sum(axis=1) * jitter
    if not chain:  # its rows sound together, where a chain's take turns
        gains /= len(spectra)
    return gains


def train(
    recording: Recording,
    rows: int,
    *,
    chain: bool = True,
    iterations: int = ITERATIONS,
    seed: int = 0,
    bands: Bands | None = None,
) -> Steps[LearnedModel]:
    """A model of a source heard alone: one S-HMM of ``rows`` states, or as many NMF components."""
    bands = bands or pooled(Stft.lasting(WINDOW_S, recording.sample_rate), _BAND_WIDTH)
    analysis = yield from _Training.analysing.run(analyse(recording, bands))
    level = bands.sizes @ analysis.power
    sounding = level >= _SILENCE * np.percentile(level, _LOUD_PERCENTILE)
    power = analysis.power[:, sounding] + _TRAINING_NOISE

    random = np.random.default_rng(seed)
    group = untrained_group(source=0, power=power, rows=rows, chain=chain, random=random)
    model = Fshmm(power, band_weights(bands), [group])
    yield from _Training.fitting.run(model.fit(iterations))

    transitions = group.transitions
    if transitions is None:
        transitions = np.full((rows, rows), 1 / rows)
    return LearnedModel(bands.frequencies, group.spectra, transitions, bands.stft.hop_s)
