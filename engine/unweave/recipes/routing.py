"""Which sources have a claim to each stem of a first guess.

A claim is a weight from 0 to 1. A stem with one claimant goes to it whole. Among several, each
takes by its claim times its share of the point, as Unweave's own separation has it.
"""

import re
from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.guidance.guess_marks import GuessMarks
from unweave.guidance.hidden import USUAL_KINDS
from unweave.networks.inputs import class_of
from unweave.project.values import Project, Source
from unweave.separator.cards import Output

_SHARPNESS = 4
"""The exponent with which a claim falls off. Sloppy boxes hold some of every stem, and a stem of
one kind is seldom several sources, so small shares must count for almost nothing."""
_FULL_BY_OVERLAP = 0.3
"""The share of a kindless source's sound that must lie in a mixed stem, for a full claim to it."""
_FULL_BY_HINTS = 0.65
"""The share of the sound under a source's hints that a stem must hold, for a full claim to it."""
_FULL_BY_PITCHES = 0.4
"""The share of a stem that a source's pitches must account for, for a full claim to it."""
_FULL_BY_FIXES = 0.8
"""The share of a stem that fixes must move near a frequency, for a full claim to it there."""
_FIX_SHARPNESS = 2.5


class Routing:
    """Assigns a guess's stems to the user's sources, with the hidden ones summed into `rest`."""

    def __init__(self, project: Project, outputs: Sequence[Output]) -> None:
        sources = project.sources
        kinds = np.array([class_of(project.kind_of(source).like) for source in sources])
        stem_kinds = np.array([class_of(output.kind) for output in outputs])
        self._is_of_one_kind = np.isin(stem_kinds, USUAL_KINDS)
        names = np.array([source.name.casefold() for source in sources])
        by_name = np.array([output.name.casefold() for output in outputs])[:, None] == names
        by_word = np.array([[_is_called(s, output) for s in sources] for output in outputs])
        by_kind = (stem_kinds[:, None] == kinds) & self._is_of_one_kind[:, None]
        self._owners = by_name | ((by_word | by_kind) & ~by_name.any(axis=0))
        """``(stems, sources)``: who owns a stem. A source with a stem's very name owns no other."""
        self._has_pitches = np.array([bool(s.pitch or s.score or s.notes) for s in sources])
        self._moves = [
            (origin, index)
            for index, source in enumerate(sources)
            for origin, other in enumerate(sources)
            if any(component.source == other.name for component in source.components)
        ]
        self._is_kindless = kinds == "any"
        self._is_rest = np.array([source.is_rest for source in sources])
        self._is_free = ~(self._owners.any(axis=0) | by_kind.any(axis=0))
        self._stem_kinds = stem_kinds
        self.names_a_stem = bool(self._owners[stem_kinds != "any"].any())
        """Whether a kind or a name says whose some stem is."""
        is_alike = (kinds == kinds[0]).all() and (self._owners == self._owners[:, :1]).all()
        self.is_useless = bool(is_alike and not self._is_kindless.any())
        """Whether all sources are of one kind, which the guess cannot tell apart."""

    def claims(self, overlaps: Array, marks: GuessMarks) -> Array:
        """Each source's claim to each stem, as float32 ``(stems, sources, bands)``.

        ``overlaps`` is ``(stems, sources)``: the energy that each stem has in common with each
        source's own estimate. On the validation set, the claims by hints gain 0.3 to 1.1 dB.
        """
        by_hints = _claim(marks.hinted / _FULL_BY_HINTS)
        held = overlaps / (overlaps.sum(axis=1, keepdims=True) + TINY)
        by_pitches = _claim(held * self._has_pitches / _FULL_BY_PITCHES)
        claims = np.max(
            [self._claims_by_kind(overlaps, marks.hinted), by_hints, by_pitches], axis=0
        )
        for origin, target in self._moves:
            claims[:, target] = claims[:, [origin, target]].max(axis=1)
        claims = claims[..., None]
        given_up = (marks.denied * claims).max(axis=1, keepdims=True)
        offered = np.maximum(marks.wanted, given_up - marks.denied)
        by_fixes = np.minimum(offered / _FULL_BY_FIXES, 1) ** _FIX_SHARPNESS
        return np.maximum(claims, by_fixes).astype(np.float32)

    def _claims_by_kind(self, overlaps: Array, hinted: Array) -> Array:
        """Give each stem to its owners, or else to the sources that overlap it. On the validation
        set, going by the overlaps gains 0.4 to 1 dB for sources of no kind."""
        of_source = np.where(hinted.any(axis=0), hinted, overlaps / (overlaps.sum(axis=0) + TINY))
        claims = np.zeros(overlaps.shape, np.float32)
        for stem, owners in enumerate(self._owners):
            if not self._is_of_one_kind[stem]:
                claims[stem] = self._claims_to_a_mixed_stem(stem, of_source[stem])
            elif owners.any():
                claims[stem] = owners
            else:
                held = (overlaps[stem] + TINY) * _first_of(self._is_kindless, self._is_free)
                claims[stem] = _claim(held / held.max())
        return claims

    def _claims_to_a_mixed_stem(self, stem: int, of_source: Array) -> Array:
        """The claims to a stem such as `other`, which holds whatever has no stem of its own."""
        owners = self._owners[stem]
        if owners.any() and self._stem_kinds[stem] != "any":
            return owners
        is_sure = owners | self._is_rest | ~self._is_kindless
        presence = _claim(of_source / _FULL_BY_OVERLAP) + 1e-6
        claims = np.where(is_sure, 1, presence) * _first_of(owners | self._is_free)
        return claims / claims.max()


def _claim(fraction: Array) -> Array:
    return np.minimum(fraction, 1) ** _SHARPNESS


def _first_of(*groups: Array) -> Array:
    """The first of these groups of sources that is not empty, or else all."""
    return next((group for group in groups if group.any()), np.ones_like(groups[0]))


def _is_called(source: Source, output: Output) -> bool:
    """Whether an instrument's stem is in a source's name, as `guitar` is in "Guitar 2"."""
    words = re.findall(r"\w+", source.name.casefold())
    return output.kind == "pitched" and not source.is_rest and output.name.casefold() in words
