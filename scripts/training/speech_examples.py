"""Training examples for the speech network, and its loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.corpus.banks import RATE, Corpus
from scripts.training.losses import device_of
from scripts.training.mixing.location import Location
from scripts.training.mixing.mixtures import band_power, true_share
from unweave.arrays import Array, padded
from unweave.networks.speech_cues import BANDS, HOP_S, speech_bands, speech_cues
from unweave.transforms.bands import Bands

_FRAMES = 320
_RATES = (8000, 16000, 16000, 16000, 16000, 22400, 32000, 32000)
_CLEAN, _ALONE, _REVERBERANT = 0.1, 0.03, 0.4
"""The probability of speech with no background, of a background with no speech, and of a room."""
_RECORDED_HZ = 6000
"""Up to where every voice of the corpus reaches, at its slowest."""
_COMPRESSION = 0.3
_COMPRESSED_WEIGHT = 0.6
"""The error of compressed magnitudes is nearer to what is heard, and makes the pauses quiet."""
_LOSS_OF_SPEECH = 1.5
"""How much worse it is there to take speech away than to leave the background."""
_REVERBERATION_WEIGHT = 2
"""Of its cross-entropy. By a squared error, that mask closes everywhere and never opens again."""


@dataclass(frozen=True, eq=False)
class SpeechExample:
    cues: Array
    truth: Array
    """``(4, frames, BANDS)``: the power of the mixture and of the speech, the speech's `true_share`
    of the mixture, and the reverberation's of the speech."""
    shape: tuple[int]
    """Differs between examples that share a sound, so that they go into different batches."""
    seconds = _FRAMES * HOP_S


def speech_examples(corpus: Corpus, random: np.random.Generator) -> list[SpeechExample]:
    """Each of two talks over each of two backgrounds, which spares a third of the mixing."""
    stft = speech_bands(RATE).stft
    bands = speech_bands(int(random.choice(_RATES)))
    hertz = bands.stft.frequencies
    location = Location(corpus, random, _FRAMES * stft.hop)

    def spectra(*sounds: Array) -> Array:
        return stft.analyse(np.stack(sounds, axis=1), slice(0, _FRAMES))[:, : len(hertz)]

    talks = [
        spectra(*location.in_a_room(talk)) if random.random() < _REVERBERANT else spectra(talk)
        for talk in (location.talk(), location.talk())
    ]
    talks = [_with_top_octave(talk, hertz, random) for talk in talks]
    backgrounds = [spectra(location.background()) for _ in range(2)]
    return [
        SpeechExample(*_mixed(talk, background, bands, random), shape=(number,))
        for number, (talk, background) in enumerate(product(talks, backgrounds))
    ]


def _mixed(
    talk: Array, background: Array, bands: Bands, random: np.random.Generator
) -> tuple[Array, Array]:
    """An example's cues and truth. A second channel of the ``talk`` is its reverberation."""
    hertz = bands.stft.frequencies
    bandwidth = np.where(hertz > random.uniform(3400, 40000), np.float32(3e-4), np.float32(1))
    talk = talk * (bandwidth * _equaliser(hertz, random, 3, random.normal(0, 1.5)))[:, None]
    gains = bandwidth * _equaliser(hertz, random, 5, random.normal(-1, 2.5))
    background = background * gains[:, None]
    ratio_db = random.normal(4, 6) if random.random() < 0.8 else random.uniform(10, 30)
    background *= (
        10 ** (-ratio_db / 20) * np.linalg.norm(talk) / (np.linalg.norm(background) + 1e-9)
    )
    draw = random.random()
    if draw < _CLEAN:
        background[:] = 0
    elif draw > 1 - _ALONE:
        talk[:] = 0
    speech, late = talk.sum(axis=0, keepdims=True), talk[1:].sum(axis=0, keepdims=True)
    mixture = speech + background
    power, speech_power = band_power(mixture, bands), band_power(speech, bands)
    shares = (
        true_share(speech, mixture, bands, power),
        true_share(late, speech, bands, speech_power),
    )
    truth = np.stack([padded(plane, 0, BANDS).T for plane in (power, speech_power, *shares)])
    return speech_cues(mixture, bands), truth


def _equaliser(hertz: Array, random: np.random.Generator, depth_db: float, tilt_db: float) -> Array:
    """``(bins,)`` gains. The tilt is for each octave."""
    octaves = np.log2(hertz + 50)
    knots = int(random.integers(5, 20))
    curve_db = np.interp(octaves, np.linspace(5, 14, knots), random.normal(0, depth_db, knots))
    return np.asarray(10 ** ((curve_db + tilt_db * (octaves - 9)) / 20), np.float32)


def _with_top_octave(spectra: Array, hertz: Array, random: np.random.Generator) -> Array:
    """Add fading copies of the voices' upper bins above those, as the corpus has few that reach
    there. In place. The copies lie whole turns apart, so that their phases advance rightly."""
    first = int(np.searchsorted(hertz, _RECORDED_HZ))
    width = 4 * int(random.integers(12, 25))
    fall = random.uniform(0.35, 0.9) * (random.random() < 0.85)
    for count, start in enumerate(range(first, len(hertz), width), 1):
        above = spectra[:, start : start + width]
        above += np.float32(fall**count) * spectra[:, first - width :][:, : above.shape[1]]
    return spectra


def speech_loss(
    networks: nn.ModuleDict, batch: Sequence[SpeechExample], precision: torch.dtype
) -> Tensor:
    """The errors in dB of the speech and of its compressed magnitudes, each with a floor under
    which it is hardly worth lowering, and the error of the reverberation."""
    network = networks["speech"]
    cues, truth = (
        torch.as_tensor(
            np.stack([getattr(each, name) for each in batch]), device=device_of(network)
        )
        for name in ("cues", "truth")
    )
    power, speech_power, true, true_late = truth.unbind(1)
    logits, late_logits = network(cues.to(precision)).unbind(1)
    power, speech_power = (x / _total(power, keep=True) + 1e-16 for x in (power, speech_power))
    error = _total(power * (logits.sigmoid() - true) ** 2)
    heard = (_COMPRESSION * functional.logsigmoid(logits)).exp() * power ** (_COMPRESSION / 2)
    excess = heard - torch.minimum(speech_power, power) ** (_COMPRESSION / 2)
    compressed = _total(excess**2 + (_LOSS_OF_SPEECH - 1) * (-excess).relu() ** 2)
    magnitude = speech_power.sqrt() / _total(power.sqrt(), keep=True)
    late_error = functional.binary_cross_entropy_with_logits(
        late_logits, true_late.clamp(0, 1), magnitude, reduction="none"
    )
    in_decibels = (
        (error + 1e-3).log10()
        + _COMPRESSED_WEIGHT * (compressed / _total(power**_COMPRESSION) + 5e-3).log10()
        + _REVERBERATION_WEIGHT * _total(late_error)
    )
    return 10 * in_decibels.mean()


def _total(planes: Tensor, *, keep: bool = False) -> Tensor:
    return planes.sum((1, 2), keepdim=keep)
