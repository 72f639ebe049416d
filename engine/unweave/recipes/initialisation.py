"""First guesses at each source's share, from where the sources are."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array, normalised
from unweave.methods.projet.fitting import free_powers
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.guides import Position
from unweave.project.values import Projet
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.analysis import Analysis
from unweave.spatial.hermitian import pack
from unweave.spatial.steering import steering
from unweave.transforms.bands import Bands

_PHASE_SHARPNESS = 3.0
_START_ITERATIONS = 30


def shares_by_position(
    analysis: Analysis, positions: Sequence[Position | None], pair: tuple[int, int]
) -> Steps[Array]:
    """``(sources, bands, frames)``: each source's part of the power, as PROJET sees it."""
    if analysis.channels == 1:
        return np.full((len(positions), *analysis.shape), 1 / len(positions), np.float32)
    projector = Layout.of(positions).projector(analysis.bands, 1.0)
    rule = Rule.of(Projet())
    magnitude = yield from free_powers(analysis.of_pair(pair), projector, rule, _START_ITERATIONS)
    power = np.ascontiguousarray(magnitude.swapaxes(0, 1)) ** 2 + np.float32(TINY)
    return np.asarray(power / power.sum(axis=0))


def with_registers(shares: Array, analysis: Analysis) -> Array:
    """Favour, in each band, the sources that often have points there to themselves.

    A source between two others can explain any mixture of them, even where it has no sound.
    """
    loudness = np.sqrt(analysis.power)
    alone = (np.square(np.square(shares)) * loudness).sum(axis=2) / (loudness.sum(axis=1) + TINY)
    return normalised(
        shares * (uniform_filter1d(alone, 15, axis=1).clip(0)[..., None] + 1e-4) ** 0.75
    )


def shares_by_phase(
    analysis: Analysis, positions: Sequence[Position | None], pair: tuple[int, int]
) -> Array:
    """In a room, a source's phase lag is a better clue than its level, and still a loose one."""
    _, re, im, _ = analysis.of_pair(pair).covariance.swapaxes(0, 1)
    lag = (re + 1j * im) / (np.hypot(re, im) + np.float32(TINY))
    planes = np.full((len(positions), *analysis.shape), np.i0(_PHASE_SHARPNESS), np.float32)
    for plane, position in zip(planes, positions, strict=True):
        if position:
            right = np.exp(
                1j * np.angle(steering(position, analysis.bands.frequencies)[:, 1:])
            ).astype(np.complex64)
            np.exp(np.float32(_PHASE_SHARPNESS) * (lag * right).real, out=plane)
    return normalised(planes)


def shares_by_covariance(analysis: Analysis, covariances: Sequence[Array | None]) -> Array:
    """The chance that each source alone made a point, if its ``(bands, I, I)`` covariance
    is known."""
    size, planes = analysis.channels, []
    for own in covariances:
        matrices = np.eye(size)[None] + (0 if own is None else 30 * own)
        form = (pack(np.linalg.inv(matrices)) * (2 - np.eye(size).ravel())).astype(np.float32)
        fit = (form[:, None] @ analysis.covariance)[:, 0] / (analysis.power + np.float32(TINY))
        planes.append(np.maximum(fit, 1e-3) ** -size / np.linalg.det(matrices).real[:, None])
    return normalised(np.stack(planes))


def shares_of_stems(stems: Array, bands: Bands) -> Steps[Array]:
    """What an earlier pass found, seen through another window."""

    def work(stem: Array) -> Array:
        spectrum = bands.stft.analyse(stem) * scale
        return bands.average((spectrum.real**2 + spectrum.imag**2).sum(axis=0))

    scale = np.float32(1 / (max(stems.max(), -stems.min()) + TINY))
    return normalised(np.stack((yield from map_in_steps(work, list(stems)))))


def matched(by_place: Array, by_evidence: Array, analysis: Analysis) -> list[int]:
    """For each source, the place whose share agrees best with its evidence."""
    from scipy.optimize import linear_sum_assignment

    weight = np.sqrt(analysis.power * analysis.bands.sizes[:, None])
    centred = [
        (planes - 1 / len(planes)).reshape(len(planes), -1) for planes in (by_evidence, by_place)
    ]
    return linear_sum_assignment(centred[0] * weight.ravel() @ centred[1].T, maximize=True)[
        1
    ].tolist()
