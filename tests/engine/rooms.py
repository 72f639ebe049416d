"""Simulated rooms."""

import numpy as np

from tests.sounds import RATE


def room_response(*, seed, lag, reverb_s=0.15):
    """``(taps, 2)``: a direct sound, ``lag`` samples later on the right, and decaying noise."""
    time = np.arange(round(reverb_s * RATE))[:, None] / RATE
    noise = np.random.default_rng(seed).standard_normal((len(time), 2))
    response = 0.03 * noise * 10 ** (-3 * time / reverb_s)
    response[:30] = 0
    response[20, 0] = 1
    response[20 + lag, 1] = 1
    return response
