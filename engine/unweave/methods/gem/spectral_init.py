"""Initialisation of spectral models: from the project's settings to factors that are ready to fit.

A model is built without its constraints, fitted to a first guess of its source's power, and then
constrained. So a factor that is fixed, but has no patterns, holds what the guides suggested.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import scipy.sparse

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor, FactorPair, SparseFactor
from unweave.methods.gem.pattern_banks import UNPITCHED, spectral_bank, trained_transitions
from unweave.methods.gem.priors import Continuity, Prior, Sparsity
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.shared import Shared
from unweave.methods.gem.states import States
from unweave.project import model as settings
from unweave.project.learned import LearnedModel
from unweave.transforms import patterns
from unweave.transforms.bands import Bands

_EXTRA_COMPONENTS = 4
"""Free components beside patterns, for what those miss. More would take over the patterns' work."""
_FILTER_COMPONENTS = 6
"""The size of a filter that states none. Small, so that the detail is left to the excitation."""
_RANDOM_RANGE = (0.1, 1)
"""The range of initial entries. It avoids zero, which multiplicative updates are slow to leave."""
_STRAY_ALLOCATION = 0.01
"""A shared component starts in one source, with this much in every source, so that it can move."""
_LEAST_BLEND_WEIGHT = 1e-9
"""A floor for a pattern that misses the guess, as a `Factor` would hold it at zero for good."""


@dataclass
class SpectralBuilder:
    """Builds the spectral models of one fit, and holds their constraints back until `constrain`."""

    bands: Bands
    frames: int
    random: np.random.Generator
    components: int
    """The size of a factor that states none."""
    _constraints: list[Callable[[], None]] = field(default_factory=list)

    def product(
        self,
        source: int,
        model: settings.Model,
        guess: Array,
        example_model: LearnedModel | None = None,
    ) -> Product:
        """One source's excitation and filter, at about the level of its guessed power.

        ``guess`` is ``(bands, frames)``. ``example_model`` was learned from the source's examples.
        """
        assert model.excitation
        mean_spectrum = guess.mean(axis=1)
        excitation = self._factorisation(
            model.excitation, mean_spectrum, self.components, example_model
        )
        if not model.filter:
            return Product(source, excitation)
        if model.excitation.W and model.excitation.W.patterns:
            # Patterns do not follow the guess, so the filter starts with half its tilt in dB.
            tilt = np.sqrt(mean_spectrum / mean_spectrum.max())
        else:
            tilt = np.ones_like(mean_spectrum)
        filter = self._factorisation(model.filter, tilt, _FILTER_COMPONENTS, example_model)
        return Product(source, excitation, filter)

    def shared(self, sources: Sequence[int], sharing: settings.Sharing, guesses: Array) -> Shared:
        """The NTF model of some sources, given their ``(sources, bands, frames)`` guessed powers.

        The components are dealt out to the sources in turn, and start near their mean spectra.
        """
        count = sharing.size or self.components * len(sources)
        dealt_to = np.arange(count) % len(sources)
        mean_spectra = guesses.mean(axis=2)[dealt_to]
        spectra = Factor(self._random_rows(count, len(self.bands)) * mean_spectra)
        activations = Factor(self._random_rows(count, self.frames) / count)
        allocation = Factor(np.eye(len(sources))[dealt_to] + _STRAY_ALLOCATION)
        priors = [Sparsity(sharing.sparsity * self.frames)]
        self._constraints.append(partial(_constrain, allocation, allocation.adaptive, priors))
        return Shared(sources, spectra, activations, allocation)

    def constrain(self) -> None:
        """Give every model built so far its fixed rows, its priors and its states."""
        for constraint in self._constraints:
            constraint()

    def _factorisation(
        self,
        factors: settings.Factors,
        mean_spectrum: Array,
        default_size: int,
        example_model: LearnedModel | None,
    ) -> Factorisation:
        """W U G H, scaled towards the ``(bands,)`` mean spectrum if it has a G or an H."""
        spectra, pitched = self._spectra(factors, mean_spectrum, default_size, example_model)
        factorisation = Factorisation(spectra, self._activations(factors, pitched))
        if factors.G or factors.H:
            gains = mean_spectrum / (
                factorisation.tile(slice(None), slice(None)).mean(axis=1) + TINY
            )
            if spectra:  # components span the bands, so one gain must serve for all
                gains = np.full(len(pitched), np.median(gains))
            factorisation.activations.scale(gains)
        if factors.G and factors.G.states:
            hop_s = self.bands.stft.hop_s
            trained = trained_transitions(factors, len(pitched), hop_s, example_model)
            self._constraints.append(partial(_add_states, factorisation, factors.G, trained))
        return factorisation

    def _spectra(
        self,
        factors: settings.Factors,
        mean_spectrum: Array,
        default_size: int,
        example_model: LearnedModel | None,
    ) -> tuple[FactorPair | None, Array]:
        """W U, or None if both are absent, and a ``(components,)`` mask of those that are notes."""
        leftmost = factors.W or factors.U
        if leftmost is None:
            return None, np.zeros(len(mean_spectrum), bool)
        bank, notes = spectral_bank(leftmost.patterns, self.bands, example_model)
        free_count = _free_count(leftmost, default_size)
        free = self._random_rows(free_count, len(mean_spectrum))
        rows = np.concatenate([bank, free * mean_spectrum / mean_spectrum.mean()])
        notes = np.concatenate([notes, np.full(free_count, UNPITCHED)])
        matrix = self._factor(rows, leftmost, bank_rows=len(bank))
        if not factors.U:
            return FactorPair(None, matrix), notes != UNPITCHED
        if not factors.W:
            return FactorPair(matrix, None), notes != UNPITCHED
        weights, pitched = self._pattern_weights(
            factors.U, rows, notes, mean_spectrum, default_size
        )
        return FactorPair(weights, matrix), pitched

    def _pattern_weights(
        self, u: settings.Factor, w: Array, notes: Array, mean_spectrum: Array, default_size: int
    ) -> tuple[Factor, Array]:
        """U for the ``(patterns, bands)`` rows of W, and a mask of its components that are notes.

        Each note is one component, of its patterns alone. The other components are random blends
        of the unpitched patterns, each weighted by its least-squares fit to the mean spectrum.
        """
        note_count = notes.max() + 1
        note_weights = notes == np.arange(note_count)[:, None]
        unpitched = notes == UNPITCHED
        if not unpitched.any():
            blend_count = 0
        elif note_count:
            blend_count = u.size or _EXTRA_COMPONENTS
        else:
            blend_count = u.size or default_size
        gains = (w @ mean_spectrum) / ((w**2).sum(axis=1) * mean_spectrum.mean() + TINY)
        blends = self._random_rows(blend_count, len(w)) * unpitched
        blends *= gains + _LEAST_BLEND_WEIGHT
        weights = self._factor(np.concatenate([note_weights, blends]), u)
        return weights, np.arange(note_count + blend_count) < note_count

    def _activations(self, factors: settings.Factors, pitched: Array) -> FactorPair:
        """G H, with a row for each entry of ``pitched``, which marks the notes."""
        g = factors.G
        h = factors.H
        count = len(pitched)
        if g and (g.states or not h):
            return FactorPair(self._factor(self._random_rows(count, self.frames), g), None)
        if not h:  # constant in time
            return FactorPair(None, Factor(np.ones((count, self.frames)), adaptive=False))
        if not g:
            return FactorPair(None, self._factor(self._random_rows(count, self.frames), h))
        free = self._random_rows(_free_count(h, self.components), self.frames)
        if h.patterns:
            return self._patterned_activations(g, h, free, pitched)
        weights = self._factor(self._random_rows(count, len(free)), g)
        return FactorPair(weights, self._factor(free, h))

    def _patterned_activations(
        self, g: settings.Factor, h: settings.Factor, free: Array, pitched: Array
    ) -> FactorPair:
        """G H, where H is its banks of time patterns followed by the rows of ``free``."""
        named = [pattern for pattern in h.patterns if isinstance(pattern, settings.TimePattern)]
        hop_s = self.bands.stft.hop_s
        banks = [patterns.time_bank(pattern, self.frames, hop_s) for pattern in named]
        sizes = [bank.shape[0] for bank in banks]
        rows = scipy.sparse.vstack([*banks, scipy.sparse.csr_array(free)], format="csr")
        weights = self._random_rows(len(pitched), rows.shape[0])
        is_impulse = np.repeat([isinstance(pattern, settings.Impulse) for pattern in named], sizes)
        if _is_mixed(is_impulse) and _is_mixed(pitched):
            # Notes ring on and attacks do not, so impulses go to the unpitched components alone.
            weights[:, : len(is_impulse)] *= pitched[:, None] != is_impulse
        time_patterns = SparseFactor(rows)
        self._defer_constraint(time_patterns, h, bank_rows=sum(sizes))
        return FactorPair(self._factor(weights, g), time_patterns)

    def _factor(self, rows: Array, wanted: settings.Factor, *, bank_rows: int = 0) -> Factor:
        """A factor with these values, of which the first ``bank_rows`` rows are patterns."""
        factor = Factor(rows)
        self._defer_constraint(factor, wanted, bank_rows=bank_rows)
        return factor

    def _defer_constraint(self, factor: Factor, wanted: settings.Factor, *, bank_rows: int) -> None:
        """Fix only the patterns for now, and leave the ``wanted`` constraint to `constrain`."""
        rows = np.arange(factor.values.shape[0])
        factor.adaptive = rows >= bank_rows
        fixed_rows = {"adaptive": 0, "fixed": len(rows), "partly": bank_rows or len(rows) // 2}
        adaptive = rows >= fixed_rows[wanted.adapt]
        priors: list[Prior] = []
        if wanted.sparsity:
            priors.append(Sparsity(wanted.sparsity))
        if wanted.continuity:
            priors.append(Continuity(wanted.continuity))
        self._constraints.append(partial(_constrain, factor, adaptive, priors))

    def _random_rows(self, rows: int, columns: int) -> Array:
        return self.random.uniform(*_RANDOM_RANGE, size=(rows, columns))


def _is_mixed(mask: Array) -> bool:
    """Whether some entries are true and some are false."""
    return bool(mask.any() and not mask.all())


def _free_count(factor: settings.Factor, default: int) -> int:
    """How many rows a factor has besides its patterns."""
    if factor.size:
        return factor.size
    if not factor.patterns:
        return default
    return _EXTRA_COMPONENTS if factor.adapt == "partly" else 0


def _constrain(factor: Factor, adaptive: Array, priors: Sequence[Prior]) -> None:
    factor.adaptive = adaptive
    factor.priors = priors


def _add_states(factorisation: Factorisation, g: settings.Factor, trained: Array | None) -> None:
    """Turn NMF activations into states: in each frame, the strongest component."""
    assert factorisation.spectra
    scaled = g.states in ("gsmm", "s-hmm")
    if not scaled and factorisation.spectra.may_scale():
        # With no gains, each spectrum takes the mean level of the frames that it wins. One
        # pseudo-frame serves those that win none.
        levels = factorisation.activations.values
        wins = levels == levels.max(axis=0)
        factorisation.spectra.scale(
            (wins @ levels.sum(axis=0) + levels.mean()) / (wins.sum(axis=1) + 1)
        )
    markov = g.states in ("hmm", "s-hmm")
    factorisation.states = States(
        factorisation.activations,
        scaled=scaled,
        markov=markov,
        adaptive=g.adapt == "adaptive",
        trained=trained if markov else None,
    )
