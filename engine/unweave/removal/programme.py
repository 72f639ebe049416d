"""What the programme around a sound can explain of it, and what is left over."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem import semi_supervised

_PROGRAMME_COMPONENTS = 40
_SOUND_COMPONENTS = 8
_ITERATIONS = 20
_COMPRESSION = 0.7
"""The power of the magnitudes that is fitted. Against 1, it gained 0.7 dB on `repair`."""
_FLOOR = 1e-3
"""The floor of the magnitudes, against their mean, so that silence has a logarithm."""
_MOST_FRAMES = 400
"""The most frames of the surroundings, evenly spread. More add little and take longer."""


@dataclass(frozen=True, eq=False)
class Explanation:
    """``(bands, frames)`` magnitudes, scaled so that the mean of the recording's is about one."""

    observed: Array
    """The magnitudes of the frames that hold the sound."""
    around: Array
    """The magnitudes of other frames, without the sound."""
    programme: Array
    sound: Array
    """The two parts of a model of `observed`."""
    programme_alone: Array
    """The best that the programme can do with no help."""

    @property
    def share(self) -> Array:
        """The sound's share of the power."""
        return self.sound**2 / (self.sound**2 + self.programme**2)


def explain(observed: Array, around: Array, region: Array, seed: int) -> Explanation:
    """Split ``observed``. The ``(bands, frames)`` ``region``, 0 to 1, is where the sound may be."""
    random = np.random.default_rng(seed)
    if around.shape[1] > _MOST_FRAMES:
        around = around[:, np.linspace(0, around.shape[1] - 1, _MOST_FRAMES).astype(int)]
    scale = np.float32(2 / (float(observed.mean()) + float(around.mean()) + TINY))
    observed = observed * scale + _FLOOR
    around = around * scale + _FLOOR

    compressed = observed**_COMPRESSION
    spectra = semi_supervised.learn(
        around**_COMPRESSION, _PROGRAMME_COMPONENTS, _ITERATIONS, random
    )
    sound = semi_supervised.Nmf.near(compressed, _SOUND_COMPONENTS, random, gate=region)
    programme = semi_supervised.explain(compressed, spectra, _ITERATIONS, other=sound)
    alone = semi_supervised.explain(compressed, spectra, _ITERATIONS // 2)
    return Explanation(
        observed=observed,
        around=around,
        programme=programme ** (1 / _COMPRESSION) + _FLOOR,
        sound=sound.magnitudes() ** (1 / _COMPRESSION),
        programme_alone=alone ** (1 / _COMPRESSION) + _FLOOR,
    )
