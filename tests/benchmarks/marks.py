"""Boxes such as a careless user would draw, made from true stems. No person made them."""

import numpy as np

from unweave.project.marks import Box
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft


def boxes(truth, recording, count, until_s=None):
    """For each source, the best ``count`` of many random boxes; edges are off, one in ten
    misplaced."""
    bands, random = (
        pooled(Stft.lasting(0.093, recording.sample_rate), 0.03),
        np.random.default_rng(0),
    )
    times, until_s = bands.stft.times(recording.frames), until_s or recording.duration
    power = np.stack(
        [bands.windows @ (np.abs(bands.stft.analyse(stem)) ** 2).sum(axis=0) for stem in truth]
    )
    marks = []
    for own in power:
        gain, found = (own / (power.sum(axis=0) + 1e-20) - 0.55) * power.sum(axis=0) ** 0.75, []
        for _ in range(count):
            sums = np.pad(gain.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
            length = random.uniform(0.3, min(3, until_s), 400)
            time = random.uniform(0, until_s - length) + np.outer([0, 1], length)
            hertz = 2 ** (
                random.uniform(5, 12, 400) + np.outer([0, 1], random.uniform(0.3, 2, 400))
            )
            (f0, f1), (t0, t1) = (
                np.searchsorted(bands.frequencies, hertz),
                np.searchsorted(times, time),
            )
            best = (sums[f1, t1] - sums[f0, t1] - sums[f1, t0] + sums[f0, t0]).argmax()
            gain[f0[best] : f1[best], t0[best] : t1[best]] = -np.abs(
                gain[f0[best] : f1[best], t0[best] : t1[best]]
            )
            when = (
                time[:, best]
                + random.normal(0, 0.05, 2)
                + random.normal(0, 1.5) * (random.random() < 0.1)
            )
            where = hertz[:, best] * 2 ** random.normal(0, 0.06, 2)
            found.append(
                Box(tuple(np.sort(when.clip(0, until_s)).tolist()), tuple(np.sort(where).tolist()))
            )
        marks.append(tuple(found))
    return marks
