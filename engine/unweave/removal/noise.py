"""Steady noise: a network weighs each point against the noise's spectrum."""

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.base import TimeRange
from unweave.removal.cues import noise_cues
from unweave.removal.headroom import limit_to_envelope
from unweave.removal.masks import samples_of, unwanted_share
from unweave.removal.noise_level import NoiseLevel, noise_level
from unweave.removal.noise_profile import NoiseProfile
from unweave.removal.remainder import Sound, probes
from unweave.removal.spectra import bands_for, magnitudes
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.transforms.bands import Bands
from unweave.transforms.blocks import Block, cut_into_blocks

WINDOWS_S = (0.032, 0.096)
"""The windows. The noise is the mean of what is found under each."""
SHORTEST_ALONE_S = 0.25
_PROBED_S = 60
_NEGLIGIBLE = 1e-6
"""The share of the sound's power under which noise is negligible."""
_BLOCK_S = 6
"""The length of a block: about the longest stretch that the network was trained on."""
_BLOCK_HOP_S = 0.025


class _Work(Stages):
    level = Stage(2)
    masks = Stage(7)
    limit = Stage(1)


def steady_noise(sound: Sound, alone: TimeRange | None, amount: float = 0.5) -> Steps[Array]:
    """The whole sound's ``(frames, channels)`` noise. ``alone`` is a stretch with nothing else.

    ``amount`` is as in `SteadyNoise`.
    """
    yield Step(0)
    rate = sound.sample_rate
    grids = [bands_for(window_s, rate) for window_s in WINDOWS_S]
    example = _example(sound, alone) if alone else None
    level = yield from _Work.level.run(noise_level(sound, example))
    if example:
        profiles = [NoiseProfile.learned(_whole_frames(example, bands)[0]) for bands in grids]
    else:
        profiles = [_estimated(sound, bands, level) for bands in grids]
    noise = mapped_arrays.zeros((1, sound.frames, sound.channels))

    def add(block: Block) -> None:
        clip = sound.clip(block.span)
        pairs = zip(grids, profiles, strict=True)
        estimates = [_noise_in(clip, bands, profile, level, amount) for bands, profile in pairs]
        block.add(noise, np.mean(estimates, axis=0)[None])

    blocks = cut_into_blocks(slice(0, sound.frames), _BLOCK_S * rate, round(_BLOCK_HOP_S * rate))
    yield from _Work.masks.run(map_in_steps(add, blocks))
    yield from _Work.limit.run(limit_to_envelope(noise[0], sound))
    return noise[0]


def is_negligible(noise: Array, sound: Sound) -> bool:
    """Whether the `steady_noise` of a sound is too faint for its removal to be heard."""
    clips = probes(sound, _PROBED_S)
    taken = sum(np.square(noise[clip.place], dtype=np.float64).sum() for clip in clips)
    heard = sum(np.square(clip.samples, dtype=np.float64).sum() for clip in clips)
    return bool(taken <= _NEGLIGIBLE * heard)


def _example(sound: Sound, alone: TimeRange) -> Recording:
    clip = sound.clip(sound.span(alone))
    stretch = f"the stretch from {alone[0]:g} to {alone[1]:g} s"
    if clip.duration < SHORTEST_ALONE_S:
        raise UnweaveError(f"{stretch} holds less than {SHORTEST_ALONE_S} s of the recording")
    example = clip.excerpt(_PROBED_S)
    if not example.samples.any():
        raise UnweaveError(f"{stretch} is digital silence, so there is no noise to learn")
    return example


def _estimated(sound: Sound, bands: Bands, level: NoiseLevel) -> NoiseProfile:
    """The profile at the noise's usual level."""
    pieces = [_whole_frames(clip, bands) for clip in probes(sound, _PROBED_S)]
    heard, times = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
    is_usual = level.is_usual_at(times)
    even = heard / level.gain_at(times)
    return NoiseProfile.estimated(even[:, is_usual] if is_usual.any() else even, bands)


def _whole_frames(clip: Recording, bands: Bands) -> tuple[Array, Array]:
    """The magnitudes and seconds of the frames that do not overhang the clip, if there are any."""
    heard = magnitudes(bands.stft.analyse(clip.samples), bands)
    whole = slice(1, -2) if heard.shape[1] > 3 else slice(None)
    return heard[:, whole], clip.times(bands.stft.times(clip.frames))[whole]


def _noise_in(
    clip: Recording, bands: Bands, profile: NoiseProfile, level: NoiseLevel, amount: float
) -> Array:
    spectrum = bands.stft.analyse(clip.samples)
    gain = level.gain_at(clip.times(bands.stft.times(clip.frames)))
    heard = magnitudes(spectrum, bands) / gain
    share = np.zeros_like(heard)
    if (is_sounding := heard.any(axis=0)).any():  # the network never heard digital silence
        cues = noise_cues(heard[:, is_sounding], profile.magnitude, profile.spread, bands)
        share[:, is_sounding] = unwanted_share("noise", cues)
    weighted = np.float32(2 * amount) ** 3 * share  # the amount scales the odds that it is noise
    mask = weighted / (weighted + 1 - share + np.float32(1e-6))
    return samples_of(bands.expand(mask) * spectrum, bands.stft, slice(0, clip.frames))
