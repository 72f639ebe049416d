"""Parts that start from a spectrogram, and models trained on a source alone."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.methods.fshmm.model import ComponentGroup, Fshmm
from unweave.project.learned import LearnedModel
from unweave.runtime.steps import Steps, part
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.patterns import learned_spectra
from unweave.transforms.stft import Stft

WINDOW_S = 0.064
_QUIET = 1e-4


def band_weights(bands: Bands) -> Array:
    """Neighbouring bins are not independent, and the high ones should not outvote the low."""
    return np.sqrt(bands.sizes)


def untrained_group(
    source: int, power: Array, rows: int, chain: bool, random: np.random.Generator
) -> ComponentGroup:
    """Spectra start as frames of ``(bands, frames)`` power, blended with its mean."""
    level = power.sum(axis=0) + 1e-12
    chances = np.sqrt(level, dtype=np.float64)
    frames = random.choice(len(level), rows, p=chances / chances.sum())
    spectra = (power[:, frames] / level[frames]).T + (
        power.mean(axis=1) + 1e-12
    ) / level.mean() * random.uniform(0.3, 1, (rows, 1))
    transitions = 0.5 * np.eye(rows) + 0.5 / rows if chain else None
    return _with_gains(ComponentGroup(source, spectra, np.zeros(0), transitions), power, random)


def trained_group(
    source: int,
    power: Array,
    model: LearnedModel,
    bands: Bands,
    chain: bool,
    random: np.random.Generator,
) -> ComponentGroup:
    """Transitions are stretched to these frames by changing how often a state is left."""
    transitions = model.transitions / model.transitions.sum(axis=1, keepdims=True)
    stay = np.diag(transitions) ** (bands.stft.hop_s / model.hop_s)
    moves = transitions * (1 - np.eye(len(stay))) + 1e-6
    moves = moves / moves.sum(axis=1, keepdims=True) * (1 - stay[:, None]) + np.diag(stay) + 1e-8
    own = ComponentGroup(
        source, learned_spectra(model, bands), np.zeros(0), moves if chain else None, True
    )
    return _with_gains(own, power, random)


def _with_gains(own: ComponentGroup, power: Array, random: np.random.Generator) -> ComponentGroup:
    rows = len(own.spectra)
    own.gains = (
        (power.sum(axis=0)[:, None] + 1e-12)
        / own.spectra.sum(axis=1)
        * random.uniform(0.5, 1.5, (power.shape[1], rows))
    )
    own.gains /= rows if own.transitions is None else 1
    return own


def train(
    recording: Recording, rows: int, *, chain: bool = True, iterations: int = 30, seed: int = 0
) -> Steps[LearnedModel]:
    """One S-HMM with this many states, or as many NMF components, on the frames that are
    not silent."""
    bands = pooled(Stft.lasting(WINDOW_S, recording.sample_rate), 0.015)
    power = (yield from part(analyse(recording, bands), 0, 0.1)).power
    level = bands.sizes @ power
    power = power[:, level >= _QUIET * np.percentile(level, 90)] + np.float32(1e-7)
    own = untrained_group(0, power, rows, chain, np.random.default_rng(seed))
    yield from part(Fshmm(power, band_weights(bands), [own]).fit(iterations), 0.1, 1)
    transitions = np.full((rows, rows), 1 / rows) if own.transitions is None else own.transitions
    return LearnedModel(bands.frequencies, own.spectra, transitions, bands.stft.hop_s)
