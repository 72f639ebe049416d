"""The mask that a network gives for some cues, and the samples under a mask."""

from typing import Literal

from unweave.arrays import Array, padded
from unweave.networks import sessions
from unweave.networks.grid import padded_to_grain
from unweave.transforms.stft import Stft


def unwanted_share(network: Literal["sound", "noise"], cues: Array) -> Array:
    """The ``(bands, frames)`` mask from 0 to 1, for that network's ``(bands, frames, cues)``."""
    [[share]] = sessions.run(network, cues=padded_to_grain(cues.transpose(2, 0, 1), (1, 2))[None])
    return share[: cues.shape[0], : cues.shape[1]]


def samples_of(spectrum: Array, stft: Stft, span: slice, *, first_frame: int = 0) -> Array:
    """``(length, channels)``: a span of the signal that has this ``(channels, bins, frames)``
    spectrum from ``first_frame`` on."""
    signal = stft.synthesise(spectrum).T
    return padded(signal, span.start - stft.first_sample(first_frame), span.stop - span.start)
