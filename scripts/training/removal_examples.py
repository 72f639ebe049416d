"""Training examples for the networks of `unweave.removal`: spoiled programmes and their cues."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import soxr

from scripts.training.batches import Batch
from scripts.training.corpus.banks import LENGTH, RATE, Corpus
from scripts.training.mixing.mixtures import band_power, true_share
from scripts.training.mixing.synthetic import log_uniform
from scripts.training.mixing.unwanted_sounds import SoundPicker
from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.networks.grid import padded_to_grain
from unweave.project.marks import time_span
from unweave.removal.cues import noise_cues
from unweave.removal.noise_profile import NoiseProfile
from unweave.removal.passing import LEAST_TWIN_LIKENESS
from unweave.removal.places import Place
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import survey
from unweave.removal.view import view_of
from unweave.transforms.bands import Bands

_WINDOWS_S = (0.024, 0.032, 0.032, 0.048, 0.064, 0.096, 0.096, 0.128)
_MOST_FRAMES = 96


@dataclass(frozen=True, eq=False)
class MaskExample:
    planes: Array
    """``(planes, bands, frames)``: the mixture's power, the unwanted sound's share, the region
    where it may be taken, and then the cues."""
    seconds: float


def sound_batch(corpus: Corpus, random: np.random.Generator, size: int, uses: int) -> Batch:
    return _batch(ExampleMaker.sound, corpus, random, size)


def noise_batch(corpus: Corpus, random: np.random.Generator, size: int, uses: int) -> Batch:
    return _batch(ExampleMaker.noise, corpus, random, size)


def _batch(
    make: Callable[["ExampleMaker"], MaskExample | None],
    corpus: Corpus,
    random: np.random.Generator,
    size: int,
) -> Batch:
    """Examples under one window, filled up with silence to the shape of the largest."""
    window_s = float(random.choice(_WINDOWS_S))
    tries = (make(ExampleMaker(corpus, random, window_s)) for _ in count())
    examples = list(islice(filter(None, tries), size))
    shape = np.max([each.planes.shape for each in examples], axis=0)
    filled = (np.pad(x.planes, [(0, n) for n in shape - x.planes.shape]) for x in examples)
    return Batch.of([{"planes": each} for each in filled], sum(each.seconds for each in examples))


class ExampleMaker:
    """Spoils one random programme, and makes an example of it."""

    def __init__(self, corpus: Corpus, random: np.random.Generator, window_s: float) -> None:
        self._random = random
        self._picker = SoundPicker(corpus, random)
        self._programme, self._rate = self._picker.programme()
        self._window_s = window_s

    def sound(self) -> MaskExample | None:
        """A passing sound, which in some scenes comes again. A few selections hold none."""
        random = self._random
        sound = self._picker.passing_sound()
        sound *= 10 ** (random.normal(0, 6) / 20) / max(np.abs(sound).max() / 8, 1)
        start = int(random.integers(RATE // 4, LENGTH - len(sound) - RATE // 4))
        mark = self._picker.selection(sound, start / RATE)
        unwanted = padded(sound, -start, LENGTH) * (random.random() > 0.03)
        mixture = self._programme + unwanted
        if random.random() < 0.15 and start > 2 * len(sound):
            mixture += sound.std() * padded(self._picker.again(sound), 0, LENGTH)
        recording = self._recording(mixture)
        surroundings = survey(recording, Place(time_span(mark), (mark,)), others=())
        template = surroundings.template
        if template is None:
            return None
        repeats = [self._repeat(sound, start) for _ in range(random.choice([0, 0, 0, 1, 2]))]
        twins = [(each, template.aligned(each, template.centre_s)) for each in repeats]
        twins += [(recording, template.aligned(recording, at)) for at in surroundings.repeats[:2]]
        twins = [twin for twin in twins if twin[1].likeness >= LEAST_TWIN_LIKENESS]
        twins.sort(key=lambda twin: -twin[1].likeness)
        if not (view := view_of(surroundings, twins, self._window_s, seed=0)):
            return None
        truth = view.bands.stft.analyse(self._recording(unwanted).samples, view.frames)
        planes = _truth(view.spectrum, truth, view.bands, view.region)[:, view.rows]
        return self._cut(view.cues, planes, view.bands)

    def noise(self) -> MaskExample:
        """Steady noise, which in most scenes has been heard alone."""
        random = self._random
        alone_length = int(RATE * log_uniform(random, 0.4, 2))
        noise = self._picker.steady_noise(alone_length + LENGTH)
        noise *= 10 ** (-random.uniform(-3, 26) / 20)
        mixture = self._recording(self._programme + noise[alone_length:]).samples
        alone = self._recording(noise[:alone_length]).samples
        unwanted = self._recording(noise[alone_length:]).samples
        bands = bands_for(self._window_s, self._rate)
        spectrum = bands.stft.analyse(mixture)
        heard = magnitudes(spectrum, bands)
        if random.random() < 0.7:
            profile = NoiseProfile.learned(magnitudes(bands.stft.analyse(alone), bands)[:, 1:-2])
        else:
            profile = NoiseProfile.estimated(heard, bands)
        cues = noise_cues(heard, profile.magnitude, profile.spread, bands)
        return self._cut(cues, _truth(spectrum, bands.stft.analyse(unwanted), bands, 1), bands)

    def _repeat(self, sound: Array, start: int) -> Recording:
        """The sound again, or now and then another, over another stretch of the programme."""
        random = self._random
        is_another = random.random() < 0.25
        again = self._picker.passing_sound() if is_another else self._picker.again(sound)
        programme = np.roll(self._programme, random.integers(LENGTH // 4, 3 * LENGTH // 4))
        start += (len(sound) - len(again)) // 2 + int(random.normal(0, 0.03) * RATE)
        return self._recording(programme + sound.std() * padded(again, -start, LENGTH))

    def _recording(self, samples: Array) -> Recording:
        samples = soxr.resample(samples.astype(np.float32), RATE, self._rate, "LQ")
        return Recording(samples[:, None], self._rate)

    def _cut(self, cues: Array, truth: Array, bands: Bands) -> MaskExample:
        """An example of a random piece of the `_truth` and its ``(bands, frames, cues)``."""
        planes = padded_to_grain(np.concatenate([truth, cues.transpose(2, 0, 1)]), (1, 2))
        first = self._random.integers(max(planes.shape[2] - _MOST_FRAMES, 0) + 1)
        planes = planes[..., first : first + _MOST_FRAMES].astype(np.float32)
        return MaskExample(planes, planes.shape[2] * bands.stft.hop_s)


def _truth(mixture: Array, unwanted: Array, bands: Bands, region: Array | float) -> Array:
    """``(3, bands, frames)``: the power, the share and the region of a `MaskExample`."""
    power = band_power(mixture, bands)
    return np.stack(np.broadcast_arrays(power, true_share(unwanted, mixture, bands, power), region))
