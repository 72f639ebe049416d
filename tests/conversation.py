"""Made-up talkers, each with a pitch and formants of their own, who take turns."""

import numpy as np
import scipy.signal

from tests.sounds import RATE

VOICES = ((110, (500, 1400, 2400)), (215, (750, 1900, 3300)), (160, (350, 2300, 4300)))


def talk(voice, seconds, random):
    pitch_hz, formants = VOICES[voice]
    syllables = []
    for _ in range(round(seconds / 0.25)):
        hertz = pitch_hz * 2 ** np.linspace(*random.normal(0, 0.08, 2), RATE // 4)
        sound = np.diff(np.floor(np.cumsum(hertz) / RATE), prepend=0)
        sound += random.normal(0, 0.005, len(sound))
        peaks = [scipy.signal.iirpeak(hz * random.uniform(0.9, 1.1), 8, RATE) for hz in formants]
        sound = sum(scipy.signal.lfilter(*peak, sound) for peak in peaks)
        syllables.append(0.05 * sound / sound.std() * np.hanning(len(sound)) ** 0.5)
    return np.concatenate(syllables)


def conversation(count=2, turns=8, gap_s=0.4):
    """``(talkers, frames, 1)``, and each one's turns of 4 s. A negative gap is an overlap."""
    random = np.random.default_rng(0)
    stems = np.zeros((count, round(turns * (4 + gap_s) * RATE) + 5 * RATE, 1), np.float32)
    times = [[] for _ in stems]
    for turn in range(turns):
        start = 0.5 + turn * (4 + gap_s)
        stems[turn % count, round(start * RATE) :][: 4 * RATE, 0] += talk(turn % count, 4, random)
        times[turn % count].append((start, start + 4))
    return stems, times
