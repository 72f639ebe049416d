"""Made-up sounds of the sorts that spoil recordings. Each function gives ``(len(time),)``
samples."""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator

from scripts.training.corpus.banks import RATE
from unweave.arrays import Array


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def coloured(samples: Array, random: Generator, depth_db: float) -> Array:
    """Through a random equaliser, with a gain of about ``depth_db`` every so often."""
    size = scipy.fft.next_fast_len(len(samples), real=True)
    octaves = np.log2(np.fft.rfftfreq(size, 1 / RATE) + 30)
    knots = int(random.integers(5, 25))
    curve_db = np.interp(octaves, np.linspace(5, 14, knots), random.normal(0, depth_db, knots))
    return np.fft.irfft(np.fft.rfft(samples, size) * 10 ** (curve_db / 20), size)[: len(samples)]


def _wander(time: Array, random: Generator, per_second: float) -> Array:
    """A random line of about unit size, with so many corners a second."""
    knots = np.linspace(0, time[-1], 2 + int(per_second * time[-1]))
    return np.interp(time, knots, random.normal(0, 1, len(knots)))


def _tone(hertz: Array, random: Generator) -> Array:
    """A tone between a sine and a buzz, along these frequencies."""
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    slope = random.uniform(0.3, 3)
    count = min(random.choice([1, 2, 4, 10, 30]), int(RATE / 2 / hertz.max()))
    partials = np.arange(1, max(count, 1) + 1, random.choice([1, 1, 2]))
    return np.sum([np.sin(n * phase) * n**-slope * random.lognormal(0, 0.6) for n in partials], 0)


def _ringing(time: Array, random: Generator, *, lowest_hz: float, decay_s: float) -> Array:
    """One stroke on a body with a few modes."""
    modes = lowest_hz * np.cumprod([1, *random.uniform(1.1, 1.9, random.integers(1, 12))])
    samples = np.zeros(len(time))
    for hertz in modes[modes < RATE / 2]:
        decay = np.exp(-time / (decay_s * random.lognormal(0, 0.5)))
        samples += random.lognormal(0, 0.9) * decay * np.sin(2 * np.pi * hertz * time)
    return samples


def _struck(time: Array, rate_hz: Array, response: Array, random: Generator) -> Array:
    """A response, struck so many times a second."""
    is_struck = np.diff(np.floor(np.cumsum(rate_hz) / RATE), prepend=-1) > 0
    strokes = is_struck * random.lognormal(0, 0.25, len(time))
    return scipy.signal.fftconvolve(strokes, response)[: len(time)]


def beeps(time: Array, random: Generator) -> Array:
    step = time / log_uniform(random, 0.06, 0.7)
    notes = log_uniform(random, 350, 3500) * 2 ** random.normal(0, 0.3, random.integers(1, 5))
    gate = np.convolve(step % 1 < random.uniform(0.4, 1.2), np.ones(64) / 64, "same")
    decay = np.exp(-(step % 1) * random.choice([0, 0, 3]))
    return _tone(notes[step.astype(int) % len(notes)], random) * gate * decay


def whistle(time: Array, random: Generator) -> Array:
    """A bird, a siren or a squeal."""
    speed = log_uniform(random, 0.3, 14)
    sweep = _wander(time, random, speed) if random.random() < 0.5 else 2 * (time * speed / 2 % 1)
    octaves = sweep * random.normal(0, 0.3)
    loudness = np.exp(_wander(time, random, 2 * speed) * random.uniform(0, 1.2))
    return _tone(log_uniform(random, 300, 5000) * 2**octaves, random) * loudness


def horn(time: Array, random: Generator) -> Array:
    hertz = log_uniform(random, 120, 700) * 2 ** (0.004 * _wander(time, random, 5))
    ratios = [1, *random.uniform(1.1, 1.5, random.integers(3))]
    chord = np.sum([_tone(hertz * ratio, random) for ratio in ratios], axis=0)
    return np.tanh(chord * random.uniform(0.3, 3))


def chime(time: Array, random: Generator) -> Array:
    samples = np.zeros(len(time))
    hertz = log_uniform(random, 250, 2500)
    for start in [0, *random.integers(len(time) // 2, size=random.integers(3))]:
        lowest_hz = hertz * 2 ** random.normal(0, 0.3)
        decay_s = log_uniform(random, 0.1, 1.2)
        samples[start:] += _ringing(
            time[: len(time) - start], random, lowest_hz=lowest_hz, decay_s=decay_s
        )
    return samples


def bell(time: Array, random: Generator) -> Array:
    """An alarm clock or an old telephone."""
    lowest_hz = log_uniform(random, 500, 2500)
    response = _ringing(time, random, lowest_hz=lowest_hz, decay_s=log_uniform(random, 0.03, 0.5))
    is_ringing = time < random.uniform(0.5, 1) * time[-1]
    return _struck(time, random.uniform(8, 40) * is_ringing, response, random)


def knocks(time: Array, random: Generator) -> Array:
    decay_s = log_uniform(random, 0.004, 0.05)
    response = _ringing(time, random, lowest_hz=log_uniform(random, 50, 900), decay_s=decay_s)
    response += random.normal(0, random.uniform(0, 1), len(time)) * np.exp(-time / decay_s)
    rate_hz = log_uniform(random, 1, 9) * np.exp(0.2 * _wander(time, random, 4))
    return _struck(time, rate_hz, response, random)


def creak(time: Array, random: Generator) -> Array:
    decay_s = log_uniform(random, 0.002, 0.03)
    burst = random.standard_normal(len(time)) * np.exp(-time / decay_s)
    slide = random.uniform(0.1, 0.7) * _wander(time, random, log_uniform(random, 0.5, 6))
    rate_hz = log_uniform(random, 20, 700) * np.exp(slide)
    return _struck(time, rate_hz, coloured(burst, random, 10), random)


def rustle(time: Array, random: Generator) -> Array:
    """Bursts of noise: breath, paper or a chair."""
    samples = np.zeros(len(time))
    for _ in range(random.integers(1, 4)):
        wander = _wander(time, random, log_uniform(random, 2, 40))
        noise = coloured(random.standard_normal(len(time)), random, 10)
        samples += noise / noise.std() * np.exp(random.uniform(0.4, 2) * wander)
    return samples


def drone(time: Array, random: Generator) -> Array:
    """Steady noise: hiss or rumble, at times with a motor's lines or a beat."""
    pole = random.choice([0, 0.6, 0.9, 0.98, 0.995])
    noise = scipy.signal.lfilter([1], [1, -pole], random.standard_normal(len(time)))
    samples: Array = noise / noise.std()
    if random.random() < 0.4:
        drift = random.choice([0.001, 0.01]) * _wander(time, random, 1)
        samples += _tone(log_uniform(random, 25, 1500) * 2**drift, random) * random.lognormal()
    if random.random() < 0.3:
        samples *= 1 + random.uniform(0, 0.7) * np.sin(log_uniform(random, 20, 250) * time)
    return coloured(samples * np.exp(random.uniform(0, 0.15) * _wander(time, random, 1)), random, 6)


PASSING: tuple[Callable[[Array, Generator], Array], ...] = (
    beeps,
    whistle,
    whistle,
    horn,
    chime,
    bell,
    knocks,
    creak,
    rustle,
)
"""One that stands twice is drawn twice as often."""
