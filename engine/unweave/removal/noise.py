"""Steady noise: a network weighs each point against the noise's spectrum."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.base import TimeRange
from unweave.removal.cues import noise_cues
from unweave.removal.masks import samples_of, unwanted_share
from unweave.removal.noise_profile import NoiseProfile
from unweave.removal.remainder import Sound, probes
from unweave.removal.spectra import bands_for, magnitudes
from unweave.runtime import mapped_arrays
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.transforms.bands import Bands
from unweave.transforms.blocks import Block, cut_into_blocks

WINDOWS_S = (0.032, 0.096)
"""The noise is the mean of what is found under each."""
SHORTEST_ALONE_S = 0.25
_PROBED_S = 60
_BLOCK_S = 6
"""About the longest stretch that the network was trained on."""
_BLOCK_HOP_S = 0.025


def steady_noise(sound: Sound, alone: TimeRange | None, amount: float = 0.5) -> Steps[Array]:
    """``(frames, channels)`` of the whole sound. ``alone`` is a stretch with nothing else in it.

    ``amount`` is as in `SteadyNoise`.
    """
    yield Step(0)
    rate = sound.sample_rate
    grids = [bands_for(window_s, rate) for window_s in WINDOWS_S]
    if alone:
        profiles = [_learned(sound, alone, bands) for bands in grids]
    else:
        profiles = [_estimated(sound, bands) for bands in grids]
    noise = mapped_arrays.zeros((1, sound.frames, sound.channels))

    def add(block: Block) -> None:
        clip = sound.clip(block.span)
        pairs = zip(grids, profiles, strict=True)
        estimates = [_noise_in(clip, bands, profile, amount) for bands, profile in pairs]
        block.add(noise, np.mean(estimates, axis=0)[None])

    blocks = cut_into_blocks(slice(0, sound.frames), _BLOCK_S * rate, round(_BLOCK_HOP_S * rate))
    yield from map_in_steps(add, blocks)
    return noise[0]


def _learned(sound: Sound, alone: TimeRange, bands: Bands) -> NoiseProfile:
    clip = sound.clip(sound.span(alone))
    stretch = f"the stretch from {alone[0]:g} to {alone[1]:g} s"
    if clip.duration < SHORTEST_ALONE_S:
        raise UnweaveError(f"{stretch} holds less than {SHORTEST_ALONE_S} s of the recording")
    heard = _whole_frames(clip.excerpt(_PROBED_S), bands)
    if not heard.any():
        raise UnweaveError(f"{stretch} is digital silence, so there is no noise to learn")
    return NoiseProfile.learned(heard)


def _estimated(sound: Sound, bands: Bands) -> NoiseProfile:
    heard = [_whole_frames(clip, bands) for clip in probes(sound, _PROBED_S)]
    return NoiseProfile.estimated(np.concatenate(heard, axis=1), bands)


def _whole_frames(clip: Recording, bands: Bands) -> Array:
    """The magnitudes of those that do not overhang the clip, if there are any."""
    heard = magnitudes(bands.stft.analyse(clip.samples), bands)
    return heard[:, 1:-2] if heard.shape[1] > 3 else heard


def _noise_in(clip: Recording, bands: Bands, profile: NoiseProfile, amount: float) -> Array:
    spectrum = bands.stft.analyse(clip.samples)
    cues = noise_cues(magnitudes(spectrum, bands), profile.magnitude, profile.spread, bands)
    share = unwanted_share("noise", cues)
    weighted = np.float32(2 * amount) ** 3 * share  # the amount scales the odds that it is noise
    mask = weighted / (weighted + 1 - share + np.float32(1e-6))
    return samples_of(bands.expand(mask) * spectrum, bands.stft, slice(0, clip.frames))
