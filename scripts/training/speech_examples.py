"""Training examples for the speech network, and its loss.

Talks and backgrounds are paired, coloured and mixed on the device, anew at each use of a batch.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.batches import Batch
from scripts.training.corpus.banks import RATE, Corpus
from scripts.training.draws import Draws
from scripts.training.mixing.location import Location
from unweave.networks.speech_cues import BANDS, CUES, HOP_S, QUARTER_TURNS, fill_cues, speech_bands

_FRAMES = 400
_RATES = (8000, 16000, 16000, 16000, 16000, 22400, 32000, 32000)
_CLEAN, _ALONE, _REVERBERANT = 0.1, 0.03, 0.35
"""The probability of speech with no background, of a background with no speech, and of a room."""
_RECORDED_BINS = 240
"""Up to 6 kHz, which every voice of the corpus reaches, at its slowest."""
_RIPPLES = 12
"""The cosines over the octaves of which an equaliser's curve is the sum."""
_COMPRESSION = 0.3
_COMPRESSED_WEIGHT = 0.6
"""The error of compressed magnitudes is nearer to what is heard, and makes the pauses quiet."""
_LOSS_OF_SPEECH = 1.5
"""How much worse it is there to take speech away than to leave the background."""
_REVERBERATION_WEIGHT = 2
"""Of its cross-entropy. By a squared error, that mask closes everywhere and never opens again."""


def speech_batch(corpus: Corpus, random: np.random.Generator, size: int, uses: int) -> Batch:
    """The samples of each example's early speech, its reverberation, and a background."""
    location = Location(corpus, random, _FRAMES * speech_bands(RATE).stft.hop)
    examples = []
    for _ in range(size):
        talk = location.talk()
        heard = location.in_a_room(talk) if random.random() < _REVERBERANT else (talk, 0 * talk)
        examples.append({"sounds": np.array([*heard, location.background()], np.float16)})
    return Batch.of(examples, size * _FRAMES * HOP_S)


@dataclass(frozen=True, eq=False)
class _Bins:
    """What is known of one sample rate's transform, in tensors on a device."""

    window: Tensor
    hertz: Tensor
    """``(bins, 1)``."""
    curves: Tensor
    """``(bins, 1 + _RIPPLES)``: the octaves above 512 Hz, and then the ripples."""
    bands: Tensor
    """``(bands, bins)``: which belong to each."""
    quarter_turns: Tensor

    def sums(self, values: Tensor) -> Tensor:
        return self.bands @ values

    def means(self, values: Tensor) -> Tensor:
        return self.sums(values) / self.bands.sum(1, keepdim=True)


@lru_cache
def _bins_at(rate: int, device: torch.device) -> _Bins:
    bands = speech_bands(rate)
    hertz = bands.stft.frequencies[:, None]
    octaves = np.log2(hertz + 50) - 9
    ripples = np.cos(np.pi * np.arange(1, _RIPPLES + 1) * (octaves + 4) / 9) * (2 / _RIPPLES) ** 0.5
    arrays = (speech_bands(RATE).stft.window, hertz, np.hstack([octaves, ripples]))
    window, hertz_there, curves, members = (
        torch.as_tensor(each, dtype=torch.float32, device=device)
        for each in (*arrays, bands.windows.toarray())
    )
    turns = torch.as_tensor(QUARTER_TURNS[: len(bands)], device=device)
    return _Bins(window, hertz_there, curves, members, turns)


def speech_loss(networks: nn.ModuleDict, batch: Batch, precision: torch.dtype) -> Tensor:
    """The errors in dB of the speech and of its compressed magnitudes, each with a floor under
    which it is hardly worth lowering, and the error of the reverberation."""
    bins = _bins_at(int(np.random.default_rng(batch.seed).choice(_RATES)), batch.device)
    speech, late, mixture = _mixed(batch, bins)
    power, speech_power = (bins.sums(x.real**2 + x.imag**2) + 1e-20 for x in (mixture, speech))
    true = (bins.sums((speech * mixture.conj()).real) / power).clip(-1, 2)
    true_late = (bins.sums((late * speech.conj()).real) / speech_power).clip(0, 1)
    outputs = networks["speech"](_cues(mixture, bins).to(precision))
    logits, late_logits = outputs[..., : len(bins.bands)].mT.unbind(1)

    power, speech_power = (x / _total(power, keep=True) + 1e-16 for x in (power, speech_power))
    error = _total(power * (logits.sigmoid() - true) ** 2)
    heard = (_COMPRESSION * functional.logsigmoid(logits)).exp() * power ** (_COMPRESSION / 2)
    excess = heard - torch.minimum(speech_power, power) ** (_COMPRESSION / 2)
    compressed = _total(excess**2 + (_LOSS_OF_SPEECH - 1) * (-excess).relu() ** 2)
    magnitude = speech_power.sqrt() / _total(power.sqrt(), keep=True)
    late_error = functional.binary_cross_entropy_with_logits(
        late_logits, true_late, magnitude, reduction="none"
    )
    in_decibels = (
        (error + 5e-4).log10()
        + _COMPRESSED_WEIGHT * (compressed / _total(power**_COMPRESSION) + 4e-3).log10()
        + _REVERBERATION_WEIGHT * _total(late_error)
    )
    return 10 * in_decibels.mean()


def _mixed(batch: Batch, bins: _Bins) -> tuple[Tensor, Tensor, Tensor]:
    """``(examples, bins, frames)`` spectra: the speech, its reverberation, and the mixture."""
    draws, each = Draws(batch.seed, batch.device), (len(batch), 1, 1)
    size, hop = len(bins.window), speech_bands(RATE).stft.hop
    samples = functional.pad(batch.tensors["sounds"].float(), (size - hop, 0)).transpose(0, 1)
    spectra = torch.fft.rfft(samples.unfold(2, size, hop) * bins.window)[..., : len(bins.hertz)].mT
    bandwidth = torch.where(bins.hertz > draws.uniform(3400, 40000, each), 3e-4, 1)

    def equaliser(depth_db: float, tilt_db: tuple[float, float]) -> Tensor:
        ripples = draws.normal(0, depth_db, (len(batch), _RIPPLES, 1))
        curve_db = bins.curves @ torch.cat([draws.normal(*tilt_db, each), ripples], 1)
        return bandwidth * 10 ** (curve_db / 20)

    width = 4 * (12 + batch.seed % 13)
    fall = draws.uniform(0.35, 0.9, each) * draws.chance(0.85, each)
    early, late = _with_top_octave(spectra[:2], width, fall) * equaliser(3, (0, 1.5))
    background = spectra[2].roll(batch.use, 0) * equaliser(4.5, (-1, 2.5))
    speech = early + late
    ratio_db = torch.where(
        draws.chance(0.8, each), draws.normal(4, 6, each), draws.uniform(10, 30, each)
    )
    levels = [_total(x.abs().square(), keep=True).sqrt() + 1e-3 for x in (speech, background)]
    draw = draws.uniform(0, 1, each)
    gain = 10 ** (-ratio_db / 20) * levels[0] / levels[1] * (draw > _CLEAN)
    speech, late = (x * (draw < 1 - _ALONE) for x in (speech, late))
    return speech, late, speech + gain * background


def _with_top_octave(spectra: Tensor, width: int, fall: Tensor) -> Tensor:
    """Add fading copies of the voices' upper bins above those, as the corpus has few that reach
    there. In place. The copies lie whole turns apart, so that their phases advance rightly."""
    upper = spectra[..., _RECORDED_BINS - width : _RECORDED_BINS, :]
    for count, start in enumerate(range(_RECORDED_BINS, spectra.shape[-2], width), 1):
        above = spectra[..., start : start + width, :]
        above += fall**count * upper[..., : above.shape[-2], :]
    return spectra


def _cues(spectra: Tensor, bins: _Bins) -> Tensor:
    """The `speech_cues` of each example."""
    products = spectra[..., 1:] * spectra[..., :-1].conj()
    turns = torch.complex(bins.means(products.real), bins.means(products.imag))
    cues = turns.real.new_zeros((CUES, len(spectra), BANDS, spectra.shape[-1]))
    fill_cues(cues, bins.means(spectra.abs().square()), turns * bins.quarter_turns, torch)
    return cues.permute(1, 3, 2, 0)


def _total(planes: Tensor, *, keep: bool = False) -> Tensor:
    return planes.sum((1, 2), keepdim=keep)
