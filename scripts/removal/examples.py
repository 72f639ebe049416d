"""Step 2: spoil programmes, and work out their cues.

Usage: python -m scripts.removal.examples FOLDER sound|noise COUNT
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr
from threadpoolctl import threadpool_limits

from scripts.network.stems import LENGTH, RATE
from scripts.removal.scenes import Scenery
from scripts.removal.synthetic import log_uniform
from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.project.marks import time_span
from unweave.removal.cues import noise_cues
from unweave.removal.noise_profile import NoiseProfile
from unweave.removal.passing import LEAST_TWIN_LIKENESS
from unweave.removal.places import Place
from unweave.removal.spectra import bands_for, magnitudes
from unweave.removal.surroundings import survey
from unweave.removal.view import view_of
from unweave.transforms.bands import Bands

Example = dict[str, Array]
"""The ``cues``; and ``(bands, frames)`` planes of the mixture's ``power``, the unwanted sound's
``share`` of it, and the ``region`` in which it may be taken."""

_WINDOWS_S = ((0.024, 0.032, 0.032, 0.048), (0.064, 0.096, 0.096, 0.128))
"""A scene gives two examples: under one of the short windows, and one of the long."""
_MOST_FRAMES = 96
_SCENES_PER_PROGRAMME = 3


class Maker:
    def __init__(self, folder: Path, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._scenery = Scenery(folder, self._random)
        self._programme, self._rate = self._scenery.programme()
        self._windows_s = [float(self._random.choice(choices)) for choices in _WINDOWS_S]

    def sound(self) -> Iterator[Example]:
        """A passing sound, which in some scenes comes again. A few selections hold none."""
        random = self._random
        sound = self._scenery.passing_sound()
        sound *= 10 ** (random.normal(0, 6) / 20) / max(np.abs(sound).max() / 8, 1)
        start = int(random.integers(RATE // 4, LENGTH - len(sound) - RATE // 4))
        mark = self._scenery.selection(sound, start / RATE)
        unwanted = padded(sound, -start, LENGTH) * (random.random() > 0.03)
        mixture = self._programme + unwanted
        if random.random() < 0.15 and start > 2 * len(sound):
            mixture += sound.std() * padded(self._scenery.again(sound), 0, LENGTH)
        recording = self._recording(mixture)
        surroundings = survey(recording, Place(time_span(mark), (mark,)), others=())
        template = surroundings.template
        if template is None:
            return
        repeats = [self._repeat(sound, start) for _ in range(random.choice([0, 0, 0, 1, 2]))]
        twins = [(each, template.aligned(each, template.centre_s)) for each in repeats]
        twins += [(recording, template.aligned(recording, at)) for at in surroundings.repeats[:2]]
        twins = [twin for twin in twins if twin[1].likeness >= LEAST_TWIN_LIKENESS]
        twins.sort(key=lambda twin: -twin[1].likeness)
        for window_s in self._windows_s:
            if view := view_of(surroundings, twins, window_s, seed=0):
                truth = view.bands.stft.analyse(self._recording(unwanted).samples, view.frames)
                power, share = _power_and_share(view.spectrum, truth, view.bands)
                rows = view.rows
                yield self._cut(view.cues, power[rows], share[rows], view.region[rows])

    def noise(self) -> Iterator[Example]:
        """Steady noise, which in most scenes has been heard alone."""
        random = self._random
        alone_length = int(RATE * log_uniform(random, 0.4, 2))
        noise = self._scenery.steady_noise(alone_length + LENGTH)
        noise *= 10 ** (-random.uniform(-3, 26) / 20)
        mixture = self._recording(self._programme + noise[alone_length:]).samples
        alone = self._recording(noise[:alone_length]).samples
        unwanted = self._recording(noise[alone_length:]).samples
        for window_s in self._windows_s:
            bands = bands_for(window_s, self._rate)
            spectrum = bands.stft.analyse(mixture)
            heard = magnitudes(spectrum, bands)
            if random.random() < 0.7:
                profile = NoiseProfile.learned(
                    magnitudes(bands.stft.analyse(alone), bands)[:, 1:-2]
                )
            else:
                profile = NoiseProfile.estimated(heard, bands)
            cues = noise_cues(heard, profile.magnitude, profile.spread, bands)
            power, share = _power_and_share(spectrum, bands.stft.analyse(unwanted), bands)
            yield self._cut(cues, power, share, np.ones_like(power))

    def _repeat(self, sound: Array, start: int) -> Recording:
        """The sound again, or now and then another, over another stretch of the programme."""
        random = self._random
        is_another = random.random() < 0.25
        again = self._scenery.passing_sound() if is_another else self._scenery.again(sound)
        programme = np.roll(self._programme, random.integers(LENGTH // 4, 3 * LENGTH // 4))
        start += (len(sound) - len(again)) // 2 + int(random.normal(0, 0.03) * RATE)
        return self._recording(programme + sound.std() * padded(again, -start, LENGTH))

    def _recording(self, samples: Array) -> Recording:
        samples = soxr.resample(samples.astype(np.float32), RATE, self._rate, "LQ")
        return Recording(samples[:, None], self._rate)

    def _cut(self, cues: Array, power: Array, share: Array, region: Array) -> Example:
        first = self._random.integers(max(power.shape[1] - _MOST_FRAMES, 0) + 1)
        frames = slice(first, first + _MOST_FRAMES)
        return {
            "cues": cues[:, frames].astype(np.float16),
            "power": power[:, frames].astype(np.float32),
            "share": share[:, frames].astype(np.float16),
            "region": region[:, frames].astype(np.float16),
        }


def _power_and_share(mixture: Array, part: Array, bands: Bands) -> tuple[Array, Array]:
    """Of ``(channels, bins, frames)`` spectra. The share is the phase-sensitive mask."""
    power = bands.windows @ (np.abs(mixture) ** 2).sum(axis=0) + 1e-12
    share = bands.windows @ (part * mixture.conj()).real.sum(axis=0) / power
    return power, np.clip(share, -1, 2)


def main(folder: Path, task: str, count: int) -> None:
    """Seeds that have been made already are passed over."""
    threadpool_limits(1)
    (folder / task).mkdir(exist_ok=True)
    for seed in range(count):
        if not (folder / task / f"{seed}-0.npz").exists():
            maker = Maker(folder, seed)
            scene = maker.sound if task == "sound" else maker.noise
            examples = [each for _ in range(_SCENES_PER_PROGRAMME) for each in scene()]
            for number, example in enumerate(examples):
                np.savez(folder / task / f"{seed}-{number}.npz", allow_pickle=False, **example)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
