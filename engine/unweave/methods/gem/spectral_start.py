"""From a stated spectral model to factors that are ready to fit.

A model is built loose, fitted to a first guess of its source's power, and then constrained. So a
factor that is fixed, but has no patterns, holds what the guides suggested.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, SparseFactor, Stack
from unweave.methods.gem.priors import Continuity, Prior, Sparsity
from unweave.methods.gem.product import Chain, Product
from unweave.methods.gem.shared import Shared
from unweave.methods.gem.states import States
from unweave.project import model as stated
from unweave.project.learned import LearnedModel, find_learned
from unweave.transforms import patterns
from unweave.transforms.bands import Bands

_NOISE_COMPONENTS = 4
_FILTER_COMPONENTS = 6


@dataclass
class Builder:
    bands: Bands
    frames: int
    random: np.random.Generator
    components: int
    """For a factor that states no size."""
    _taught: LearnedModel | None = None
    _constraints: list[Callable[[], None]] = field(default_factory=list)

    def product(
        self, source: int, model: stated.Model, guess: Array, taught: LearnedModel | None = None
    ) -> Product:
        """``guess`` is the source's ``(bands, frames)`` power, and ``taught`` what its
        examples gave."""
        assert model.excitation
        self._taught = taught
        profile = guess.mean(axis=1)
        chains = [self._chain(model.excitation, profile, self.components)]
        if model.filter:
            shaped = bool(model.excitation.W and model.excitation.W.patterns)
            tilt = np.sqrt(profile / profile.max()) if shaped else np.ones_like(profile)
            chains.append(self._chain(model.filter, tilt, _FILTER_COMPONENTS))
        return Product(source, *chains)

    def shared(self, sources: Sequence[int], sharing: stated.Sharing, guesses: Array) -> Shared:
        count = sharing.size or self.components * len(sources)
        home = np.arange(count) % len(sources)
        spectra = Factor(self._noise(count, len(self.bands)) * guesses.mean(axis=2)[home])
        allocation = Factor(np.eye(len(sources))[home] + 0.01)
        weight = sharing.sparsity * self.frames
        self._constraints.append(partial(setattr, allocation, "priors", [Sparsity(weight)]))
        return Shared(sources, spectra, Factor(self._noise(count, self.frames) / count), allocation)

    def constrain(self) -> None:
        for constraint in self._constraints:
            constraint()

    def _chain(self, factors: stated.Factors, profile: Array, size: int) -> Chain:
        spectra, pitched = self._spectra(factors, profile, size)
        chain = Chain(spectra, self._activations(factors, pitched))
        level = chain.tile(slice(None), slice(None)).mean(axis=1) + TINY
        if factors.G or factors.H:
            gains = profile / level
            chain.activations.scale(np.full(len(pitched), np.median(gains)) if spectra else gains)
        if factors.G and factors.G.states:
            self._constraints.append(partial(_add_states, chain, factors.G))
        return chain

    def _spectra(
        self, factors: stated.Factors, profile: Array, size: int
    ) -> tuple[Stack | None, Array]:
        """W U, and which of its components are pitched."""
        w, u = factors.W, factors.U
        first = w or u
        if first is None:
            return None, np.zeros(len(profile), bool)
        bank, pitch = self._spectral_bank(first)
        free = self._free_count(first, size)
        rows = np.concatenate([bank, self._noise(free, len(profile)) * profile / profile.mean()])
        pitch = np.concatenate([pitch, np.full(free, -1)])
        outer = self._factor(rows, first, len(bank))
        if not (w and u):
            return (Stack(None, outer) if w else Stack(outer, None)), pitch >= 0
        notes = pitch == np.arange(pitch.max() + 1)[:, None]
        count = (u.size or (_NOISE_COMPONENTS if len(notes) else size)) if min(pitch) < 0 else 0
        blends = self._noise(count, len(rows)) * (pitch < 0)
        blends *= (rows @ profile) / ((rows**2).sum(axis=1) * profile.mean() + TINY) + 1e-9
        weights = self._factor(np.concatenate([notes, blends]), u)
        return Stack(weights, outer), np.arange(len(notes) + count) < len(notes)

    def _spectral_bank(self, factor: stated.Factor) -> tuple[Array, Array]:
        """The patterns, and for each the number of its pitch, or -1."""
        banks, pitch = [np.zeros((0, len(self.bands)))], np.zeros(0, int)
        for pattern in factor.patterns:
            if isinstance(pattern, stated.Harmonic):
                bank = patterns.harmonic_bank(pattern, self.bands)
                bank = bank / (bank.sum(axis=1).mean(axis=1)[:, None, None] + TINY)
                numbers = np.repeat(np.arange(len(bank)), pattern.parts) + pitch.max(initial=-1) + 1
            else:
                bank = self._unpitched(pattern)
                bank, numbers = bank / (bank.mean(axis=1)[:, None] + TINY), np.full(len(bank), -1)
            banks.append(bank.reshape(-1, len(self.bands)))
            pitch = np.concatenate([pitch, numbers])
        rows = np.concatenate(banks)
        return np.where(rows > 1e-12, rows, 0), pitch

    def _unpitched(self, pattern: object) -> Array:
        if isinstance(pattern, stated.Smooth):
            return patterns.bumps(self.bands.frequencies, pattern.count)
        assert isinstance(pattern, stated.Dictionary)
        model = (
            self._taught if pattern == stated.EXAMPLES and self._taught else find_learned(pattern)
        )
        return patterns.learned_spectra(model, self.bands)

    def _activations(self, factors: stated.Factors, pitched: Array) -> Stack:
        g, h, count = factors.G, factors.H, len(pitched)
        if g and (g.states or not h):
            return Stack(self._factor(self._noise(count, self.frames), g), None)
        if not h:  # constant in time
            return Stack(None, Factor(np.ones((count, self.frames)), adaptive=False))
        if not g:
            return Stack(None, self._factor(self._noise(count, self.frames), h))
        free = self._noise(self._free_count(h, self.components), self.frames)
        if not h.patterns:
            return Stack(self._factor(self._noise(count, len(free)), g), self._factor(free, h))
        timed = [pattern for pattern in h.patterns if isinstance(pattern, stated.TimePattern)]
        banks = [patterns.time_bank(p, self.frames, self.bands.stft.hop_s) for p in timed]
        sizes = [bank.shape[0] for bank in banks]
        rows = scipy.sparse.vstack([*banks, scipy.sparse.csr_array(free)], format="csr")
        weights = self._noise(count, rows.shape[0])
        sudden = np.repeat([isinstance(p, stated.Impulse) for p in timed], sizes)
        if 0 < sudden.mean() < 1 and 0 < pitched.mean() < 1:  # notes ring on; attacks do not
            weights[:, : len(sudden)] *= pitched[:, None] != sudden
        shapes = SparseFactor(rows)
        self._hold(shapes, h, sum(sizes))
        return Stack(self._factor(weights, g), shapes)

    def _free_count(self, factor: stated.Factor, default: int) -> int:
        if factor.patterns:
            return factor.size or (_NOISE_COMPONENTS if factor.adapt == "partly" else 0)
        return factor.size or default

    def _factor(self, rows: Array, factor: stated.Factor, from_bank: int = 0) -> Factor:
        built = Factor(rows)
        self._hold(built, factor, from_bank)
        return built

    def _hold(self, built: Factor, factor: stated.Factor, from_bank: int) -> None:
        rows = np.arange(built.values.shape[0])
        built.adaptive = rows >= from_bank
        held = {"adaptive": 0, "fixed": len(rows), "partly": from_bank or len(rows) // 2}
        priors: list[Prior] = []
        if factor.sparsity:
            priors.append(Sparsity(factor.sparsity))
        if factor.continuity:
            priors.append(Continuity(factor.continuity))

        def constrain() -> None:
            built.adaptive, built.priors = rows >= held[factor.adapt], priors

        self._constraints.append(constrain)

    def _noise(self, rows: int, columns: int) -> Array:
        return self.random.uniform(0.1, 1, (rows, columns))


def _add_states(chain: Chain, factor: stated.Factor) -> None:
    assert chain.spectra
    scaled = factor.states in ("gsmm", "s-hmm")
    levels = chain.activations.values
    if not scaled and chain.spectra.may_scale():  # each spectrum must carry its own loudness
        wins = levels == levels.max(axis=0)
        chain.spectra.scale((wins @ levels.sum(axis=0) + levels.mean()) / (wins.sum(axis=1) + 1))
    chain.states = States(
        chain.activations,
        scaled=scaled,
        markov=factor.states in ("hmm", "s-hmm"),
        learn=factor.adapt == "adaptive",
    )
