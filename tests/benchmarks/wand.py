"""What one click of the wand takes, beside a dab of the brush, where one source is dominant."""

import time

import numpy as np

from tests.benchmarks.common import cases, line, table
from unweave.events.notes.note import Note
from unweave.events.wand import WAND_REACH_S, sound_at
from unweave.guidance import raster
from unweave.networks.features import feature_bands
from unweave.project.marks import Brush
from unweave.runtime.steps import run_to_end

CLICKS = 8
"""On each source."""


def clicks(case):
    """For each: whether the wand took anything, the share of that which is the source's, how much
    of the source that is against a dab, and the seconds it took."""
    bands = feature_bands(case.recording.sample_rate)
    times = bands.stft.times(case.recording.frames)
    powers = np.stack(
        [bands.windows @ (np.abs(bands.stft.analyse(s)) ** 2).sum(0) for s in case.truth]
    )
    random = np.random.default_rng(0)
    for power in powers:
        chance = (np.sqrt(power) * (power > 0.8 * powers.sum(axis=0))).astype(float).ravel()
        for index in random.choice(chance.size, CLICKS, p=chance / chance.sum()):
            band, frame = divmod(index, len(times))
            point = (float(times[frame]), float(bands.frequencies[band]))
            start = time.perf_counter()
            reach = (point[0] - WAND_REACH_S, point[0] + WAND_REACH_S)
            mark = run_to_end(sound_at(case.recording.clip(case.recording.span(reach)), point))
            mark = mark.as_mark() if isinstance(mark, Note) else mark
            seconds = time.perf_counter() - start
            if mark is None or not raster.paint([mark], bands, times).any():
                yield 0, np.nan, np.nan, seconds
                continue
            taken = raster.paint([mark], bands, times)
            dab = raster.paint([Brush((point,), radius_s=0.1, radius_octaves=0.1)], bands, times)
            own = (taken * power).sum()
            magnitude = np.sqrt(power)
            gain = (taken * magnitude).sum() / (dab * magnitude).sum()
            yield 1, own / (taken * powers).sum(), gain, seconds


def main():
    table("Suite", "Takes something, %", "Of that the source's, %", "Times a dab's sound", "ms")
    for suite in ("studio", "singing", "ensemble"):
        rows = np.array([row for case in cases(f"{suite}/painted") for row in clicks(case)])
        took, purity = 100 * np.nanmean(rows[:, :2], axis=0)
        gain, seconds = np.nanmedian(rows[:, 2:], axis=0)
        line(f"`{suite}`", round(took), round(purity), gain, round(1000 * seconds))


if __name__ == "__main__":
    main()
