"""The spectral patterns that the settings name for W, as one matrix."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.project import model as settings
from unweave.project.learned import LearnedModel, find_learned, joined_models
from unweave.transforms import patterns
from unweave.transforms.bands import Bands

UNPITCHED = -1
"""The note number of a pattern that belongs to no note."""
_NEGLIGIBLE = 1e-12
"""The largest entry that becomes a zero, which a `Factor` keeps at zero."""


def spectral_bank(
    named: Sequence[settings.SpectralPattern | settings.TimePattern],
    bands: Bands,
    example_model: LearnedModel | None,
) -> tuple[Array, Array]:
    """The ``(patterns, bands)`` spectra, and the ``(patterns,)`` number of each one's note.

    Notes are numbered from zero, and several patterns make up one. Each note, and each unpitched
    pattern, has a mean of one. ``example_model`` is what was learned from the source's examples.
    """
    banks = [np.zeros((0, len(bands)))]
    notes = np.zeros(0, int)
    for pattern in named:
        if isinstance(pattern, settings.Harmonic):
            combs = patterns.harmonic_bank(pattern, bands)  # (notes, parts, bands)
            bank = combs / (combs.sum(axis=1).mean(axis=1)[:, None, None] + TINY)
            first_note = notes.max(initial=UNPITCHED) + 1
            bank_notes = first_note + np.repeat(np.arange(len(bank)), pattern.parts)
        else:
            spectra = _unpitched_spectra(pattern, bands, example_model)
            bank = spectra / (spectra.mean(axis=1)[:, None] + TINY)
            bank_notes = np.full(len(bank), UNPITCHED)
        banks.append(bank.reshape(-1, len(bands)))
        notes = np.concatenate([notes, bank_notes])
    rows = np.concatenate(banks)
    return np.where(rows > _NEGLIGIBLE, rows, 0), notes


def _unpitched_spectra(pattern: object, bands: Bands, example_model: LearnedModel | None) -> Array:
    """``(patterns, bands)``: smooth bumps, or the spectra of a dictionary."""
    if isinstance(pattern, settings.Smooth):
        return patterns.bumps(bands.frequencies, pattern.count)
    assert isinstance(pattern, settings.Dictionary)
    return patterns.learned_spectra(_learned(pattern, example_model), bands)


def trained_transitions(
    factors: settings.Factors, states: int, hop_s: float, example_model: LearnedModel | None
) -> Array | None:
    """``(states, states)``, if the states are the spectra of dictionaries and any free ones.

    Moves into, out of and among the free ones are all alike.
    """
    named = factors.W.patterns if factors.W and not factors.U else ()
    dictionaries = [pattern for pattern in named if isinstance(pattern, settings.Dictionary)]
    if not dictionaries or len(dictionaries) < len(named):
        return None
    model = joined_models([_learned(pattern, example_model) for pattern in dictionaries])
    trained = len(model.spectra)
    transitions = np.full((states, states), 1 / states)
    transitions[:trained, :trained] = model.transitions_at(hop_s) * trained / states
    return transitions / transitions.sum(axis=1, keepdims=True)


def _learned(dictionary: settings.Dictionary, example_model: LearnedModel | None) -> LearnedModel:
    if dictionary == settings.EXAMPLES and example_model:
        return example_model
    return find_learned(dictionary)
