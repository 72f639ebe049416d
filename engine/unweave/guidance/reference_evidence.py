"""A rough version of a source as evidence. Only its power is used, so its phase may be anything."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array, normalised, padded
from unweave.audio.guide_sounds import guide_sound
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.events.attacks import find_offset
from unweave.project.guides import Reference
from unweave.runtime.stages import nth
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands
from unweave.transforms.patterns import bumps

_LEVEL_ITERATIONS = 12
_EQUALISER_ITERATIONS = 8
"""The iterations. The level goes first, or the equaliser would explain other sources' sound."""
_EQUALISER_BANDS = 10
_EQUALISER_STIFFNESS = 0.05
"""How strongly a band with little sound follows the overall level."""
_FITS_UNDER = 0.3
"""The share of a reference's power that may at first lie above the mixture."""
_LEAST_UNEXPLAINED = 0.05
"""The share of the mixture's power that is always left for the sources with no reference."""
_AUDIBLE = 0.003
"""The share of the network's estimate below which a reference counts as empty in a band."""
_NETWORK_EXPONENT = 0.15


@dataclass(frozen=True, eq=False)
class AlignedReference:
    sound: Recording
    delay: int
    """How late it is against the recording, in samples."""
    power_gain: float
    """The user's gain, on top of the level that is found."""

    def beside(self, clip: Recording) -> Recording:
        """What it holds during a clip of the recording."""
        samples = padded(self.sound.samples, clip.start + self.delay, clip.frames)
        return Recording(samples, clip.sample_rate, clip.start)


def load_reference(
    reference: Reference, recording: Recording, cache: WorkCache
) -> Steps[AlignedReference]:
    """Load a reference, at its given or found offset. Imported stems are aligned elsewhere."""
    sound = guide_sound(reference.audio, recording.sample_rate, cache)
    if not (reference.stem or sound.excerpt(600).samples.any()):
        raise UnweaveError(f"the reference {reference.audio.name} is silent")
    offset_s = reference.offset_s
    if offset_s is None and not reference.stem:
        key = ("offset", file_key(reference.audio))
        offset_s = yield from cache.recall(key, partial(find_offset, sound, recording), lambda _: 8)
    return AlignedReference(
        sound,
        delay=round((offset_s or 0) * recording.sample_rate),
        power_gain=10 ** (reference.gain_db / 10),
    )


def with_references(
    shares: Array, references: Mapping[int, AlignedReference], clip: Recording, bands: Bands
) -> Steps[Array]:
    """Better ``(sources, bands, frames)`` shares, on the clip's own frames.

    Each reference gets a smooth equaliser, fitted so that all the sources explain the mixture.
    Where a reference has nothing, such as above its cut-off, the earlier shares stand.
    """
    sounds = [clip, *(reference.beside(clip) for reference in references.values())]
    magnitudes = []
    for index, sound in enumerate(sounds):
        analysis = yield from nth(index, len(sounds), analyse(sound, bands))
        magnitudes.append(np.sqrt(analysis.power) + np.float32(1e-9))
    mixture = magnitudes[0]
    referenced = list(references)
    fitted = _equalised(magnitudes[1:], mixture, bands, has_others=len(referenced) < len(shares))
    unexplained = np.maximum(mixture**2 - (fitted**2).sum(axis=0), _LEAST_UNEXPLAINED * mixture**2)
    power = unexplained * shares / (1 - shares[referenced].sum(axis=0) + 1e-6)
    gains = np.array([reference.power_gain for reference in references.values()], np.float32)
    power[referenced] = fitted**2 * gains[:, None, None]
    by_network = shares[referenced] * mixture**2
    presence = (fitted**2).mean(axis=2, keepdims=True) / (
        by_network.mean(axis=2, keepdims=True) + TINY
    )
    power[referenced] += by_network * np.maximum(1 - presence / _AUDIBLE, 1e-3)
    return normalised(power * shares**_NETWORK_EXPONENT)


def _equalised(references: list[Array], mixture: Array, bands: Bands, *, has_others: bool) -> Array:
    """``(references, bands, frames)`` magnitudes whose powers, with what other sources are left,
    add up to about the mixture's. The steps are multiplicative, as in Kullback-Leibler NMF."""
    sizes = bands.sizes[:, None]
    curves = bumps(bands.frequencies, _EQUALISER_BANDS)
    fitted = np.stack([plane * _gain_under(plane, mixture, sizes) for plane in references])
    others = np.maximum(mixture**2 - (fitted**2).sum(axis=0), 0) * has_others
    for iteration in range(_LEVEL_ITERATIONS + _EQUALISER_ITERATIONS):
        model = (fitted**2).sum(axis=0) + others
        responsibility = fitted**2 / (model + TINY) * sizes
        numerator = (responsibility * mixture).sum(axis=2)
        denominator = (responsibility * np.sqrt(model)).sum(axis=2)
        total = denominator.sum(axis=1, keepdims=True)
        step = (numerator.sum(axis=1, keepdims=True) + TINY) / (total + TINY)
        if iteration >= _LEVEL_ITERATIONS:
            prior = _EQUALISER_STIFFNESS * total + TINY
            step = (numerator @ curves.T + prior * step) / (denominator @ curves.T + prior) @ curves
        fitted *= step[..., None].astype(np.float32)
    return fitted


def _gain_under(magnitude: Array, mixture: Array, sizes: Array) -> np.float32:
    """The gain at which a reference just fits under the mixture, in the points where it is loud."""
    ratios = (mixture / magnitude).ravel()
    weights = (magnitude**2 * sizes).ravel()
    return np.float32(np.quantile(ratios, _FITS_UNDER, method="inverted_cdf", weights=weights))
