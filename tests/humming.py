"""Humming, made from a pitch track: late, in another key, out of tune, and at an unsteady pace."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from unweave.events.notes.finding import notes_along
from unweave.project.pitches import key_hertz

RATE = 16000
HOP_S = 0.02


def hummed(curve, time, random, sloppiness=1.0):
    """``(frames, 1)`` samples of the notes of a `Curve` that start within these seconds."""
    notes = [n for n in notes_along(curve, curve.times[-1]) if time[0] <= n.time[0] < time[1]]
    notes = [note for note in notes if len(note.keys) > 4]
    pace = np.exp(random.uniform(-0.3, 0.3))
    shift = random.uniform(50, 64) - np.mean([note.key for note in notes])
    keys, gains = [], []
    rest_s = random.uniform(0.3, 2)
    for note, following in zip(notes, [*notes[1:], notes[-1]], strict=True):
        shift += random.normal(0, 0.08 * sloppiness)
        frames = round(len(note.keys) * pace * np.exp(random.normal(0, 0.15 * sloppiness)))
        breath = max(round(rest_s / HOP_S), 3 * (random.random() < 0.6))
        keys += [note.key + shift + random.normal(0, 0.3 * sloppiness)] * (breath + frames)
        gains += [0] * breath + [random.uniform(0.5, 1)] * frames
        rest_s = pace * (following.time[0] - note.time[1])
    wobble = gaussian_filter1d(random.normal(0, 0.6 * sloppiness, len(keys)), 3)
    frames = np.arange(len(keys) * RATE * HOP_S) / (RATE * HOP_S)
    hertz, gain = (
        np.interp(frames, range(len(keys)), each)
        for each in (key_hertz(gaussian_filter1d(keys, 1.5) + wobble), gains)
    )
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    voice = sum(np.sin(n * phase) * random.uniform(0.3, 1) / n**2 for n in range(1, 13))
    return (0.1 * gain * voice + random.normal(0, 1e-3, len(gain)))[:, None].astype(np.float32)
