"""PROJET (FitzGerald, Liutkus and Badeau 2016) on the caller's matrices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.mixtures import WINDOW_SAMPLES, Mixture, given_or_random
from unweave.methods.projet.demix import demix
from unweave.methods.projet.fitting import FreePowers, NmfPowers
from unweave.methods.projet.joint import JointFit
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import FLOOR, Rule
from unweave.project import schema
from unweave.project.guides import Position
from unweave.project.settings import Projet
from unweave.spatial.analysis import band_covariance

_LOCATIONS = 30
_PROJECTIONS = 10
"""Evenly spaced pans, as in the paper's blind experiment."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjetSource:
    """One source. Whatever is left out starts at random."""

    spread: ArrayLike | None = None
    """Q: ``(locations,)``, how much of it comes from each."""
    power: ArrayLike | None = None
    """``(bins, frames)``: P to the power alpha, if that is free. It is always learned."""
    W: ArrayLike | None = None
    """``(bins, components)``, if the power is an NMF."""
    H: ArrayLike | None = None
    """``(components, frames)``, likewise."""
    fixed: Collection[str] = ()
    """Those of `spread`, `W` and `H` that are to be held."""


def fit_projet(
    mixture: ArrayLike,
    sources: Sequence[ProjetSource],
    *,
    locations: ArrayLike | None = None,
    projections: ArrayLike | None = None,
    components: int | None = None,
    update: Literal["beta", "cauchy", "cauchy-me"] = "beta",
    alpha: float = 1.0,
    beta: float = 1.0,
    iterations: int = 200,
    window_samples: int = WINDOW_SAMPLES,
    overlap: int = 4,
    seed: int = 0,
    callback: Callback[ProjetSource] | None = None,
) -> Fit[ProjetSource]:
    """The paper's algorithm 1 on a stereo ``mixture``, which is as for `fit_gem`.

    ``locations`` are where sources may be, and each of ``projections`` cancels a place. Both are
    rows of a pan from -1 to 1 and the right channel's delay in samples, or pans alone. Left out,
    they are 30 and 10 even pans. With ``components``, each source's power is an NMF.
    """
    checks.check_sources(sources, ProjetSource)
    options = {"update": update, "alpha": float(alpha), "beta": float(beta)}
    rule = Rule.of(schema.convert(options, Projet, Path()))
    data = Mixture.of(mixture, window_samples, overlap)
    if len(data.spectrum) != 2:
        raise UnweaveError("fit_projet needs a mixture of two channels")
    places = _places("locations", locations, _LOCATIONS)
    random = np.random.default_rng(seed)
    fixed = []
    spreads = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            fixed.append(checks.fixed_names(source.fixed, source, ("spread", "W", "H")))
            spread = random.dirichlet([2] * len(places)) if source.spread is None else source.spread
            spreads.append(checks.non_negative("spread", spread, (len(places),)))
    layout = Layout(places, np.array(spreads), _places("projections", projections, _PROJECTIONS))
    projector = layout.projector(data.bands, rule.alpha)
    observed = projector.observe(band_covariance(data.spectrum, data.bands)) + FLOOR
    unit = data.level**rule.alpha
    powers: FreePowers | NmfPowers
    if components is None:
        start = _free_start(sources, observed, unit, random)
        powers = FreePowers(observed, projector.gains, rule, start)
    else:
        factors = _nmf_start(sources, observed, unit, components, random)
        powers = NmfPowers(observed, projector.gains, rule, *factors)
        powers.learns_spectra[:] = ["W" not in names for names in fixed]
        powers.learns_activations[:] = ["H" not in names for names in fixed]
    learned = ["spread" not in names for names in fixed]
    joint = JointFit(powers, layout.dictionary(data.bands, rule.alpha), layout.spread, learned)

    def outcome() -> Fit[ProjetSource]:
        totals = joint.spread.sum(axis=1, keepdims=True)
        fitted = replace(layout, spread=joint.spread / totals).projector(data.bands, rule.alpha)
        images = demix(fitted, powers.power() * totals, data.spectrum)
        parameters = tuple(_learned(each, n, joint, unit) for n, each in enumerate(sources))
        return Fit(images=data.images(images), sources=parameters)

    return iterate(
        iterations, callback, step=lambda _: joint.step(), cost=powers.cost, outcome=outcome
    )


def _places(name: str, rows: ArrayLike | None, count: int) -> list[Position]:
    """With delays in samples, which a `Mixture` takes for milliseconds."""
    given = np.linspace(-1, 1, count) if rows is None else rows
    array = checks.checked_array(name, given, (None,), (None, 2))
    array = array.reshape(len(array), -1)
    if np.iscomplexobj(array) or np.abs(array[:, 0]).max() > 1:
        raise UnweaveError(f"{name}: a pan runs from -1 to 1")
    return [Position(*row) for row in array.tolist()]


def _free_start(
    sources: Sequence[ProjetSource], observed: Array, unit: float, random: np.random.Generator
) -> Array:
    """``(bins, sources, frames)``."""
    shape = (len(observed), observed.shape[2])
    planes = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            if source.W is not None or source.H is not None:
                raise UnweaveError("W and H need components")
            plane = given_or_random("power", source.power, shape, 1, random)
        planes.append(plane * observed.mean() if source.power is None else plane / unit)
    return np.stack(planes, axis=1)


def _nmf_start(
    sources: Sequence[ProjetSource],
    observed: Array,
    unit: float,
    components: int,
    random: np.random.Generator,
) -> tuple[Array, Array]:
    """All sources' W and H."""
    checks.check_count("components", components)
    bins, _, frames = observed.shape
    spectra = []
    activations = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            if source.power is not None:
                raise UnweaveError("with components, give W and H in place of power")
            w = given_or_random("W", source.W, (bins, components), 1, random)
            activations.append(given_or_random("H", source.H, (components, frames), 1, random))
        level = observed.mean(axis=(1, 2))[:, None] / components
        spectra.append(w * level if source.W is None else w / unit)
    return np.array(spectra), np.array(activations)


def _learned(source: ProjetSource, index: int, joint: JointFit, unit: float) -> ProjetSource:
    powers = joint.powers
    source = replace(source, spread=joint.spread[index].copy())
    if isinstance(powers, FreePowers):
        return replace(source, power=powers.power()[:, index] * unit)
    return replace(source, W=powers.spectra[index] * unit, H=powers.activations[index].copy())
