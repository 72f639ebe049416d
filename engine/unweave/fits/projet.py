"""PROJET (FitzGerald, Liutkus and Badeau 2016) on the caller's matrices."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array
from unweave.errors import UnweaveError, UnweaveWarning, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.levels import Units, rescaled, unit_of
from unweave.fits.mixtures import WINDOW_SAMPLES, Mixture, given_or_random, match_level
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
"""The default number of evenly spaced projections, as in the paper's blind experiment."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjetSource:
    """One source of PROJET. Whatever is left out starts at random."""

    spread: ArrayLike | None = None
    """Q: ``(locations,)``, how much of it comes from each."""
    power: ArrayLike | None = None
    """``(bins, frames)``: P to the power alpha, if that is free. It is always learned."""
    W: ArrayLike | None = None
    """``(bins, components)``: the spectra, if the power is an NMF."""
    H: ArrayLike | None = None
    """``(components, frames)``: the activations, if the power is an NMF."""
    fixed: Collection[str] = ()
    """Which of `spread`, `W` and `H` are to be held."""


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
    ``alpha`` and ``beta`` are for the `beta` update alone.
    """
    checks.check_sources(sources, ProjetSource)
    rule = _rule(update, alpha, beta)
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
    spread_units = [unit_of(spread) for spread in spreads]
    scaled = np.array(spreads) / np.array(spread_units)[:, None]
    layout = Layout(places, scaled, _places("projections", projections, _PROJECTIONS))
    projector = layout.projector(data.bands, rule.alpha)
    observed = projector.observe(band_covariance(data.spectrum, data.bands)) + FLOOR
    units = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            factors = _factors(source, observed, components)
            unit = data.level**rule.alpha / spread_units[index]
            units.append(Units(factors, unit, fixed=fixed[index]))
    powers: FreePowers | NmfPowers
    if components is None:
        powers = FreePowers(observed, projector.gains, rule, _free_start(units, observed, random))
    else:
        start = _nmf_start(units, observed, components, random)
        powers = NmfPowers(observed, projector.gains, rule, *start)
        powers.learns_spectra[:] = ["W" not in names for names in fixed]
        powers.learns_activations[:] = ["H" not in names for names in fixed]
    learned = ["spread" not in names for names in fixed]
    joint = JointFit(powers, layout.dictionary(data.bands, rule.alpha), layout.spread, learned)

    def outcome() -> Fit[ProjetSource]:
        totals = joint.spread.sum(axis=1, keepdims=True)
        fitted = replace(layout, spread=joint.spread / totals).projector(data.bands, rule.alpha)
        images = demix(fitted, powers.power() * totals, data.spectrum)
        parameters = tuple(
            replace(
                _with_power(source, n, powers, units[n]),
                spread=rescaled(joint.spread[n], spread_units[n]),
            )
            for n, source in enumerate(sources)
        )
        return Fit(images=data.images(images), sources=parameters)

    return iterate(
        iterations, callback, step=lambda _: joint.step(), cost=powers.cost, outcome=outcome
    )


def _rule(update: str, alpha: float, beta: float) -> Rule:
    options = {"update": update, "alpha": float(alpha), "beta": float(beta)}
    rule = Rule.of(schema.convert(options, Projet, Path()))
    for name in ("alpha", "beta"):
        if update != "beta" and options[name] != 1:
            message = f"{name} is not used: the Cauchy updates have their own"
            warnings.warn(message, UnweaveWarning, stacklevel=3)
    return rule


def _places(name: str, rows: ArrayLike | None, count: int) -> list[Position]:
    """The caller's rows as positions, with delays in samples, which a `Mixture` takes for ms."""
    given = np.linspace(-1, 1, count) if rows is None else rows
    array = checks.checked_array(name, given, (None,), (None, 2))
    array = array.reshape(len(array), -1)
    if np.iscomplexobj(array) or np.abs(array[:, 0]).max() > 1:
        raise UnweaveError(f"{name}: a pan runs from -1 to 1")
    return [Position(*row) for row in array.tolist()]


def _factors(
    source: ProjetSource, observed: Array, components: int | None
) -> dict[str, Array | None]:
    """The checked factors of a source's power."""
    bins, _, frames = observed.shape
    if components is None:
        if source.W is not None or source.H is not None:
            raise UnweaveError("W and H need components")
        return {"power": checks.if_given("power", source.power, (bins, frames))}
    checks.check_count("components", components)
    if source.power is not None:
        raise UnweaveError("with components, give W and H in place of power")
    return {
        "W": checks.if_given("W", source.W, (bins, components)),
        "H": checks.if_given("H", source.H, (components, frames)),
    }


def _free_start(units: Sequence[Units[str]], observed: Array, random: np.random.Generator) -> Array:
    """The initial ``(bins, sources, frames)`` free powers."""
    shape = (len(observed), observed.shape[2])
    planes = []
    for given in (each.start["power"] for each in units):
        plane = given_or_random(given, shape, 1, random)
        planes.append(plane * observed.mean() if given is None else plane)
    return np.stack(planes, axis=1)


def _nmf_start(
    units: Sequence[Units[str]], observed: Array, components: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """All sources' initial W and H."""
    bins, _, frames = observed.shape
    spectra = []
    activations = []
    for start in (each.start for each in units):
        w = given_or_random(start["W"], (bins, components), 1, random)
        h = given_or_random(start["H"], (components, frames), 1, random)
        if start["W"] is None:
            w *= observed.mean(axis=(1, 2))[:, None] / components
        if (start["W"] is None) != (start["H"] is None):
            match_level(w, h, observed.mean() / len(units), scales_left=start["W"] is None)
        spectra.append(w)
        activations.append(h)
    return np.array(spectra), np.array(activations)


def _with_power(
    source: ProjetSource, index: int, powers: FreePowers | NmfPowers, units: Units[str]
) -> ProjetSource:
    if isinstance(powers, FreePowers):
        return replace(source, power=units.restored("power", powers.power()[:, index]))
    w = units.restored("W", powers.spectra[index])
    return replace(source, W=w, H=units.restored("H", powers.activations[index]))
