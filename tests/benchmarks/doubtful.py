"""How much of a stem's true error lies in its doubtful places, beside other places of that size."""

from functools import partial

import numpy as np
from scipy.signal import stft

from tests.benchmarks.common import cases, line, table
from unweave.arrays import padded
from unweave.events.doubtful import doubtful_places
from unweave.runtime.steps import run_to_end

PLACES = 3
TRIES = 400


def summer(sound, rate):
    """A function that gives the share of a sound's energy in a box."""
    hz, times, spectra = stft(sound.T, rate, nperseg=2 ** round(np.log2(0.07 * rate)))
    power = (np.abs(spectra) ** 2).sum(axis=0)

    def share(time, band):
        inside = np.s_[slice(*np.searchsorted(hz, band)), slice(*np.searchsorted(times, time))]
        return power[inside].sum() / total

    total = power.sum()
    return share


def shares(case, random):
    """For each source: the mean share of its error in a doubtful place, in a random one, and in
    the loudest of the mixture among those."""
    stems, rate = case.separate(), case.recording.sample_rate
    readers = [partial(padded, stem) for stem in stems]
    loudness = summer(case.recording.samples, rate)
    for index, (true, stem) in enumerate(zip(case.truth, stems, strict=True)):
        error = summer(true - stem, rate)
        found = run_to_end(doubtful_places(readers, len(stem), rate, index))[:PLACES]
        length = np.ptp(found[0].time)
        starts = random.uniform(0, case.recording.duration - length, TRIES)
        lows = 30 * (rate / 8 / 30) ** random.random(TRIES)
        others = [((t, t + length), (hz, 4 * hz)) for t, hz in zip(starts, lows, strict=True)]
        loudest = sorted(others, key=lambda box: loudness(*box))[-PLACES:]
        groups = ([(box.time, box.hz) for box in found], others, loudest)
        yield [np.mean([error(*box) for box in group]) for group in groups]


def main():
    random = np.random.default_rng(0)
    table("Recordings", "Doubtful", "Random", "Loudest of 400 random")
    for suite in ("studio", "songs", "singing"):
        rows = [row for case in cases(f"{suite}/named") for row in shares(case, random)]
        line(f"`{suite}`", *(f"{100 * share:.2f}" for share in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
