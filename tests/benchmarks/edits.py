"""Hum and steady noise in recordings that were cut, padded, faded or played at another speed.

python -m tests.benchmarks.edits [SEED]
"""

import sys
from collections.abc import Callable

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy.signal import lfilter

from tests.benchmarks.common import cases, line, seconds, table, voices
from tests.benchmarks.removal import removed
from tests.sounds import sdr
from unweave.audio.recording import Recording
from unweave.project import Hum, Removal, SteadyNoise

Samples = NDArray[np.floating]
Edit = Callable[[Samples, int], Samples]

SECONDS = 12


def programmes() -> dict[str, list[Recording]]:
    music = [case.recording for case in cases("ensemble/painted") + cases("singing/painted")]
    return {
        name: [each.clip(each.span((0, SECONDS))) for each in group]
        for name, group in {"Speech": voices(), "Music": music}.items()
    }


def hum_for(clean: Recording, random: np.random.Generator) -> Samples:
    """20 harmonics of 50 or 60 Hz, 10 dB down, which drift by 0.05 Hz."""
    rate = clean.sample_rate
    hertz = random.choice([50, 60]) + 0.05 * np.sin(np.arange(clean.frames) / rate / 2)
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    hum = sum(
        random.uniform(0.3, 1) * np.sin(n * phase + random.uniform(0, 7)) / n for n in range(1, 21)
    )
    return _under(clean, hum, 10)


def noise_for(clean: Recording, random: np.random.Generator) -> Samples:
    """From white noise to rumble, 8 dB down."""
    pole = random.choice([0, 0.7, 0.95])
    return _under(clean, lfilter([1], [1, -pole], random.normal(size=clean.frames)), 8)


def _under(clean: Recording, sound: Samples, db: float) -> Samples:
    return sound[:, None] * clean.samples.std() / sound.std() / 10 ** (db / 20)


def gain(*levels: float, at: tuple[float, ...] = (0.45, 0.45)) -> Edit:
    """A gain with these levels at those shares of the length."""
    return lambda x, _: x * np.interp(np.linspace(0, 1, len(x)), at, levels)[:, None]


def cuts(count: int) -> Edit:
    def cut(samples: Samples, rate: int) -> Samples:
        pieces = np.array_split(samples, count + 1)
        return np.concatenate([x[round(0.1037 * rate) + 31 * n :] for n, x in enumerate(pieces)])

    return cut


def speed(factor: float) -> Edit:
    return lambda samples, rate: soxr.resample(samples, factor * rate, rate)


def lead_in(level_db: float) -> Edit:
    def lead(samples: Samples, rate: int) -> Samples:
        faint = np.random.default_rng(0).normal(0, 10 ** (level_db / 20), (2 * rate, 1))
        return np.concatenate([faint, samples])

    return lead


SAME = gain(1, 1)
OF_BOTH = {
    "None": SAME,
    "2 s of digital silence first": lead_in(-np.inf),
    "2 s at -80 dBFS first": lead_in(-80),
    "Fades in and out": gain(0, 1, 1, 0, at=(0, 0.25, 0.75, 1)),
    "Two cuts": cuts(2),
    "Eight cuts": cuts(8),
    "3 % slow": speed(0.97),
    "2 % fast": speed(1.02),
}
OF_THE_UNWANTED = {"It starts late": gain(0, 1), "It grows by 12 dB": gain(0.25, 1)}
OF_THE_UNWANTED["It falls by 12 dB"] = gain(1, 0.25)


def gain_db(clean: Recording, unwanted: Samples, removal: Removal, edit: str) -> float:
    """By how much the removal raises the SDR."""
    rate = clean.sample_rate
    of_both = OF_BOTH.get(edit, SAME)
    truth = of_both(clean.samples, rate)
    samples = of_both(clean.samples + OF_THE_UNWANTED.get(edit, SAME)(unwanted, rate), rate)
    return sdr(truth, samples - removed(samples, rate, removal)) - sdr(truth, samples)


def edited(seed: int) -> None:
    random = np.random.default_rng(seed)
    columns = {
        f"{title} under {name.lower()}": [(each, make(each, random), removal) for each in group]
        for title, make, removal in (("Hum", hum_for, Hum()), ("Noise", noise_for, SteadyNoise()))
        for name, group in programmes().items()
    }
    table("Edit", *columns)
    for edit in OF_BOTH | OF_THE_UNWANTED:
        gains = [[gain_db(*spoiled, edit) for spoiled in column] for column in columns.values()]
        line(edit, *(f"{np.mean(each):.1f} ({min(each):.1f})" for each in gains))


def speed_of_hum() -> None:
    [case] = cases("repair/once", "horn*")
    rate = case.recording.sample_rate
    minute = Recording(np.resize(case.recording.samples, (60 * rate, 2)), rate)
    samples = minute.samples + hum_for(minute, np.random.default_rng(0))
    table("In a minute of stereo at 44.1 kHz", "Seconds")
    line("Hum", seconds(lambda: removed(samples, rate, Hum())))


if __name__ == "__main__":
    edited(int(sys.argv[1]) if sys.argv[1:] else 0)
    speed_of_hum()
