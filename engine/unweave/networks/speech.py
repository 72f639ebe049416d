"""Running the speech network on a sound."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.networks import sessions
from unweave.networks.speech_cues import speech_bands, speech_cues
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.bands import Bands

_PIECE_FRAMES = 600
_MARGIN_FRAMES = 60
"""The network hears pieces of 6 s with 0.6 s on either side, and takes its level from each."""


@dataclass(frozen=True, eq=False)
class SpeechShares:
    """Each array is ``(bands, frames)``, on the frames of the sound's own transform."""

    bands: Bands
    speech: Array
    """The share of the sound that is speech, of any talker and with its reverberation."""
    reverberation: Array
    """The share of that speech which comes later than about 20 ms."""


def speech_shares(sound: Recording) -> Steps[SpeechShares]:
    bands = speech_bands(sound.sample_rate)
    stft = bands.stft
    count = stft.count(sound.frames)

    def predict(frames: slice) -> Array:
        seen = slice(
            max(frames.start - _MARGIN_FRAMES, 0), min(frames.stop + _MARGIN_FRAMES, count)
        )
        cues = speech_cues(stft.analyse(sound.samples, seen), bands)
        in_pairs = np.concatenate([cues, cues[len(cues) // 2 * 2 :]])
        [[logits]] = sessions.run("speech", frames=in_pairs[None])
        wanted = logits[:, frames.start - seen.start : frames.stop - seen.start, : len(bands)]
        return np.asarray(expit(wanted).swapaxes(1, 2))

    shares = yield from map_in_steps(predict, even_slices(count, _PIECE_FRAMES), per_core=1)
    return SpeechShares(bands, *np.concatenate(shares, axis=2))
