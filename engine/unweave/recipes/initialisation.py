"""Where a fit starts: each source's ``(sources, bands, frames)`` share, from where it is."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array, best_pairs, normalised
from unweave.methods.projet.fitting import free_powers
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import Rule
from unweave.project.guides import Position
from unweave.project.settings import Projet
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps, map_in_steps
from unweave.spatial.analysis import Analysis
from unweave.spatial.hermitian import pack
from unweave.spatial.steering import any_moves, resting_frames, steering
from unweave.transforms.bands import Bands

_PROJET_ITERATIONS = 30
"""PROJET's iterations. GEM does the rest, so it need not converge."""
_PAN_STEP = 0.04
"""Frames in which the sources that move are so close share their projections."""
_PHASE_CONCENTRATION = 2.3
"""The von Mises concentration of a source's phase lag in a room. It is low, for reverberation."""
_DIRECT_TO_DIFFUSE = 30
"""The power of a measured response against that of what it does not explain."""
_REGISTER_BANDS = 15
_REGISTER_EXPONENT = 0.75
"""How widely a source's register is smoothed, and how much it counts. It gained 0.8 dB on
`sisec`."""
_LEAST_PRIOR = 1e-4


def shares_by_position(
    analysis: Analysis, positions: Sequence[Position | None], pair: tuple[int, int]
) -> Steps[Array]:
    """Each source's part of the power, as PROJET sees it."""
    if analysis.channels == 1:
        return np.full((len(positions), *analysis.shape), 1 / len(positions), np.float32)
    if any_moves(positions):
        shares = np.empty((len(positions), *analysis.shape), np.float32)
        for resting, frames in resting_frames(positions, analysis.times, _PAN_STEP):
            placing = shares_by_position(analysis.during(frames), resting, pair)
            shares[..., frames] = yield from unmeasured(placing)
        return shares
    projector = Layout.of(positions).projector(analysis.bands, 1.0)
    magnitude = yield from free_powers(
        analysis.of_pair(pair), projector, Rule.of(Projet()), _PROJET_ITERATIONS
    )
    power = np.ascontiguousarray(magnitude.swapaxes(0, 1)) ** 2 + np.float32(TINY)
    return np.asarray(power / power.sum(axis=0))


def apply_priors(shares: Array, analysis: Analysis) -> Array:
    """The shares, favouring in each band and in each frame the sources that have points there to
    themselves.

    A source between two others can explain any mixture of them, even where it has no sound.
    """
    magnitude = np.sqrt(analysis.power)
    dominance = np.square(np.square(shares))
    register = (dominance * magnitude).sum(axis=2) / (magnitude.sum(axis=1) + TINY)
    register = uniform_filter1d(register, _REGISTER_BANDS, axis=1).clip(0)
    weight = np.sqrt(magnitude)
    activity = (dominance * weight).sum(axis=1) / (weight.sum(axis=0) + TINY)
    by_band = (register[..., None] + _LEAST_PRIOR) ** _REGISTER_EXPONENT
    return normalised(shares * by_band * (activity[:, None] + _LEAST_PRIOR))


def shares_by_phase(
    analysis: Analysis, positions: Sequence[Position | None], pair: tuple[int, int]
) -> Array:
    """The chance of each source by a point's phase lag, which in a room is a better clue than its
    level. A source with no position is equally likely at every lag."""
    _, real, imaginary, _ = analysis.of_pair(pair).covariance.swapaxes(0, 1)
    observed = (real + 1j * imaginary) / (np.hypot(real, imaginary) + np.float32(TINY))
    planes = np.full((len(positions), *analysis.shape), np.i0(_PHASE_CONCENTRATION), np.float32)
    for plane, position in zip(planes, positions, strict=True):
        if position:
            right = steering(position, analysis.bands.frequencies)[:, 1:]
            expected = np.exp(1j * np.angle(right)).astype(np.complex64)
            np.exp(np.float32(_PHASE_CONCENTRATION) * (observed * expected).real, out=plane)
    return normalised(planes)


def shares_by_covariance(analysis: Analysis, covariances: Sequence[Array | None]) -> Array:
    """The chance that each source alone made a point, under an angular Gaussian with its
    ``(bands, channels, channels)`` covariance. A source without one is diffuse."""
    channels = analysis.channels
    planes = []
    for covariance in covariances:
        direct = 0 if covariance is None else _DIRECT_TO_DIFFUSE * covariance
        model = np.eye(channels)[None] + direct
        counted = 2 - np.eye(channels).ravel()  # a packed entry off the diagonal stands for two
        precision = (pack(np.linalg.inv(model)) * counted).astype(np.float32)
        quadratic_form = (precision[:, None] @ analysis.covariance)[:, 0]
        distance = quadratic_form / (analysis.power + np.float32(TINY))
        planes.append(np.maximum(distance, 1e-3) ** -channels / np.linalg.det(model).real[:, None])
    return normalised(np.stack(planes))


def shares_of_stems(stems: Array, bands: Bands) -> Steps[Array]:
    """The shares of ``(sources, frames, channels)`` stems, as seen through another window."""
    scale = np.float32(1 / (max(stems.max(), -stems.min()) + TINY))

    def power_of(stem: Array) -> Array:
        spectrum = bands.stft.analyse(stem) * scale
        return bands.average((spectrum.real**2 + spectrum.imag**2).sum(axis=0))

    return normalised(np.stack((yield from map_in_steps(power_of, list(stems)))))


def best_assignment(by_place: Array, by_evidence: Array, analysis: Analysis) -> list[int]:
    """Assign each source the place whose shares agree best with its evidence."""

    def centred(shares: Array) -> Array:
        """Centre on each band's mean, so that a place does not win by being loud."""
        return (shares - shares.mean(axis=2, keepdims=True)).reshape(len(shares), -1)

    weight = np.sqrt(analysis.power * analysis.bands.sizes[:, None])
    agreement = centred(by_evidence) * weight.ravel() @ centred(by_place).T
    return [place for _, place in best_pairs(agreement)]
