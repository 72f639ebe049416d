"""A small produced record with known stems, and what tapes, cables and editors do to records."""

import itertools
from functools import cache

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

from tests.sounds import hits, placed, tune
from unweave.runtime.app_folders import shipped_path

RATE = 22050
SECONDS = 6
KARAOKE = [{"name": "vocals", "kind": "voice"}, {"name": "backing"}]


def sung(seed=0):
    """Vowels with vibrato and glides, in phrases."""
    random = np.random.default_rng(seed)
    time = np.arange(SECONDS * RATE) / RATE
    knots = np.arange(0, SECONDS + 1, 0.45)
    steps = np.repeat(random.choice([0, 2, 3, 5, 7, 8], len(knots)), 2)
    edges = (knots[:, None] + [0, 0.37]).ravel()
    hertz = 233 * 2 ** ((np.interp(time, edges, steps) + 0.45 * np.sin(35 * time)) / 12)
    vowels = random.choice([(750, 1200, 2700), (450, 2000, 2700), (400, 850, 2600)], len(knots))
    formants = [np.interp(time, edges, np.repeat(each, 2)) for each in vowels.T]
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    wave = sum(
        np.sin(n * phase) / n * sum(1 / (1 + ((n * hertz - f) / 150) ** 2) for f in formants)
        for n in range(1, 26)
    )
    return 0.08 * wave / wave.std() * np.clip(4 * np.sin(np.pi * time / 2.3) ** 2 - 0.4, 0, 1)


def with_reverb(samples, seed, wet=0.25):
    time = np.arange(RATE // 2)[:, None] / RATE
    tail = np.random.default_rng(seed).normal(size=(len(time), 2)) * np.exp(-12 * time)
    tail *= wet / np.linalg.norm(tail, axis=0)
    return (samples + fftconvolve(samples, tail, axes=0)[: len(samples)]).astype(np.float32)


@cache
def record(seed=0):
    """``(2, frames, 2)``: a voice in the centre, and the demo's band drawn in around it."""
    band, rate = soundfile.read(shipped_path("demo/demo.flac"), start=seed * 44100)
    band = soxr.resample(band, rate, RATE)[: SECONDS * RATE]
    band = 0.15 * band + 0.85 * band.mean(axis=1, keepdims=True)
    stems = [with_reverb(placed(sung(seed), 0), seed), with_reverb(0.06 * band / band.std(), 9)]
    return np.stack(stems)


@cache
def band_with_guitars():
    """By name: voice, bass and drums in the centre, and a guitar at either side."""
    return {
        "vocals": placed(sung(), 0),
        "bass": placed(tune(SECONDS, 55, 1, RATE, partials=4), 0),
        "drums": placed(1.5 * hits(SECONDS, 2, RATE, apart_s=0.3), 0),
        "other left": placed(0.6 * tune(SECONDS, 330, 3, RATE, note_s=0.6), -0.7),
        "other right": placed(0.6 * tune(SECONDS, 494, 4, RATE, note_s=0.35), 0.7),
    }


def with_fault(samples, *, late=0, gain=1.0):
    """``(..., frames, 2)`` samples whose right channel is so many samples late, at this gain."""
    right = gain * np.roll(samples[..., 1], late, axis=-1)
    right[..., : max(late, 0)] = 0
    return np.stack([samples[..., 0], right], axis=-1).astype(np.float32)


def as_mid_and_side(samples):
    return (samples @ np.array([[0.5, 0.5], [0.5, -0.5]])).astype(np.float32)


def resampled(stems, *rates):
    """``(sources, frames, channels)`` stems, taken from the first rate through the others."""
    for rate, following in itertools.pairwise(rates):
        stems = [soxr.resample(np.ascontiguousarray(stem), rate, following) for stem in stems]
    return np.stack(stems)


@cache
def quartet():
    """Mono tracks. Their pitches move, as those of real ones do."""
    voices = [
        soxr.resample(sung(seed), RATE * speed, RATE) for seed, speed in enumerate((1, 0.6, 1.4))
    ]
    tracks = [np.roll(np.resize(voice, SECONDS * RATE), n * RATE) for n, voice in enumerate(voices)]
    return [tracks[0], 2 * hits(SECONDS, 2, RATE, apart_s=0.3), *tracks[1:]]


def with_spill(tracks, pans, rate, level_db=-22, seed=0):
    """Stems of mono tracks that each hold the others, a few milliseconds late."""
    random = np.random.default_rng(seed)
    stems = []
    for track, pan in zip(tracks, pans, strict=True):
        others = [other for other in tracks if other is not track]
        spill = sum(np.roll(other, round(random.uniform(0.002, 0.012) * rate)) for other in others)
        stems.append(placed(track + 10 ** (level_db / 20) * spill, pan))
    return np.stack(stems)
