"""The model of a whole session: learned once from some of its frames, and then used on any."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.methods.bleed import interference, room
from unweave.methods.bleed.neighbours import Neighbours, neighbourhoods
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps, map_in_steps

Gate = Callable[[slice], Array | None]
"""For some bins, ``(bins, sources, frames)`` factors on the powers, or None."""

_BAND_HZ = 800
"""The width of the bands that are worked on one at a time."""
_FULL_RANK_HZ = 16_000
_FULL_RANK_HZ_IN_GROUPS = 6400
"""Above these, for one group of neighbours and for several, the levels alone divide the sound."""
_THOROUGH_HZ = 4500
"""Above this, there is little sound, and a third of the iterations do."""
_LEVELS_HZ = (40, 200, 450, 800, 1400, 2400, 4000)


class _Learning(Stages):
    starting = Stage(1)
    fitting = Stage(9)


@dataclass(frozen=True, eq=False)
class _Band:
    bins: slice
    scales: Array
    """``(bins, channels, 1)``: what brings the spectrum to a power of about one."""
    leaks: Array
    """``(bins, channels, sources)``, in magnitude."""


@dataclass(frozen=True, eq=False)
class BleedModel:
    owns: Array
    """``(channels, sources)`` of bool: whose each microphone is."""
    bands: list[_Band]
    groups: list[Neighbours]
    spatial: dict[tuple[_Band, Neighbours], Array]
    """R, where it was learned. Its last source may stand for all that are outside the group."""
    energies: Array
    """``(channels, sources)``: about what share of each channel is each source's."""

    def depth(self, *, only_own: bool) -> int:
        """The number of layers of the `images`."""
        return 1 if only_own else max(len(group.sources) for group in self.groups)

    def images(self, spectrum: Array, band: _Band, gate: Gate, *, only_own: bool) -> Array:
        """``(layers, bins, channels, frames)``: a band of a whole spectrum, divided.

        Layer n of a channel is the image of its group's source n. They add up to
        the spectrum. With ``only_own``, the one layer is the image of the channel's own source.
        """
        scaled = spectrum[band.bins] * band.scales
        powers = _start(scaled, band.leaks, self.owns, gate(band.bins))
        layers = np.zeros((self.depth(only_own=only_own), *scaled.shape), np.complex64)
        for group in self.groups:
            image_of = self._filter(scaled, powers, band, group)
            owners = self.owns[np.ix_(group.served, group.sources)]
            for place, channel in enumerate(group.served.tolist()):
                if only_own:
                    for source in np.flatnonzero(owners[place]).tolist():
                        layers[0, :, channel] += image_of(source, place)
                    continue
                count = len(group.sources)
                layers[:count, :, channel] = [image_of(n, place) for n in range(count)]
                strongest = np.argmax(self.energies[channel, group.sources] - 2 * owners[place])
                layers[strongest, :, channel] += scaled[:, channel] - layers[:, :, channel].sum(0)
        return np.asarray(layers * (1 / band.scales))

    def _filter(
        self, scaled: Array, powers: Array, band: _Band, group: Neighbours
    ) -> Callable[[int, int], Array]:
        """From the places of a source and a channel in the group, to its ``(bins, frames)``."""
        spectrum, powers, leaks = _of_group(group, scaled, powers, band.leaks)
        spatial = self.spatial.get((band, group))
        if spatial is None:
            whitened = spectrum / (leaks**2 @ powers + np.float32(1e-20))
            return lambda j, i: powers[:, j] * leaks[:, i, j, None] ** 2 * whitened[:, i]
        powers, whitened = room.wiener_factors(spectrum, powers, spatial)
        return lambda j, i: powers[:, j] * (spatial[:, j, i, None] @ whitened)[:, 0]


def learn_model(
    spectrum: Array, bin_hz: float, owns: Array, gate: Gate, iterations: int = room.ITERATIONS
) -> Steps[BleedModel]:
    gains = interference.channel_gains(_levels(spectrum, bin_hz), owns)
    slices = even_slices(len(spectrum), max(round(_BAND_HZ / bin_hz), 1))
    starting = map_in_steps(partial(_band, spectrum, gains, owns), slices, per_core=1)
    bands = yield from _Learning.starting.run(starting)
    heard = [band for band in bands if band.bins.start * bin_hz < _LEVELS_HZ[-1]]
    groups = neighbourhoods(np.mean([band.leaks.mean(axis=0) for band in heard], axis=0), owns)
    top_hz = _FULL_RANK_HZ if len(groups) == 1 else _FULL_RANK_HZ_IN_GROUPS
    fitted = [band for band in bands if band.bins.start * bin_hz < top_hz - _BAND_HZ / 2]

    def fit(job: tuple[_Band, Neighbours]) -> tuple[Array, Array]:
        """R, and the ``(served, sources)`` energies."""
        band, group = job
        scaled = spectrum[band.bins] * band.scales
        powers = _start(scaled, band.leaks, owns, gate(band.bins))
        own = _of_group(group, scaled, powers, band.leaks)
        is_high = band.bins.start * bin_hz > _THOROUGH_HZ
        spatial, powers = room.learn_covariances(*own, -(-iterations // (1 + 2 * is_high)))
        scales = band.scales[:, group.channels].astype(float)
        gains = np.einsum("fjii->fij", spatial).real / scales**2
        energies = np.einsum("fij,fj->ij", gains, powers.sum(axis=2, dtype=float))
        return spatial, energies[: len(group.served), : len(group.sources)]

    jobs = list(product(fitted, groups))
    fits = yield from _Learning.fitting.run(map_in_steps(fit, jobs, per_core=1))
    energies = np.zeros(owns.shape)
    for (_, group), (_, part) in zip(jobs, fits, strict=True):
        energies[np.ix_(group.served, group.sources)] += part
    energies /= energies.sum(axis=1, keepdims=True) + TINY
    spatial = {job: each for job, (each, _) in zip(jobs, fits, strict=True)}
    return BleedModel(owns, bands, groups, spatial, energies)


def _levels(spectrum: Array, bin_hz: float) -> Array:
    """``(channels, bands, frames)`` powers. The bands are so wide that a room's peaks even out."""
    parts = (
        spectrum[int(low / bin_hz) : int(high / bin_hz) + 1] for low, high in pairwise(_LEVELS_HZ)
    )
    return np.stack([np.square(np.abs(part)).sum(axis=0, dtype=float) for part in parts], axis=1)


def _band(spectrum: Array, gains: Array, owns: Array, bins: slice) -> _Band:
    magnitudes = np.abs(spectrum[bins]) * gains[:, None]
    levels = np.sqrt(np.square(magnitudes).mean(axis=(1, 2), keepdims=True)) + np.float32(1e-6)
    magnitudes /= levels
    own = interference.source_magnitudes(magnitudes, owns)
    return _Band(bins, gains[:, None] / levels, interference.learn_leaks(magnitudes, own, owns))


def _start(scaled: Array, leaks: Array, owns: Array, gate: Array | None) -> Array:
    magnitudes = np.abs(scaled)
    own = interference.source_magnitudes(magnitudes, owns)
    if gate is not None:
        own *= np.sqrt(gate)
    return interference.masked_powers(magnitudes, own, leaks, owns)


def _of_group(
    group: Neighbours, spectrum: Array, powers: Array, leaks: Array
) -> tuple[Array, Array, Array]:
    """A group's own spectrum, powers and leaks, with one last source for all that are outside."""
    leaks = leaks[:, group.channels]
    own_powers, own_leaks = powers[:, group.sources], leaks[..., group.sources]
    if len(group.sources) < powers.shape[1]:
        outside = np.square(leaks).mean(axis=1, keepdims=True)
        outside[..., group.sources] = 0
        own_powers = np.concatenate([own_powers, outside @ powers], axis=1)
        own_leaks = np.concatenate([own_leaks, np.ones_like(leaks[..., :1])], axis=2)
    return spectrum[:, group.channels], own_powers, own_leaks
