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
from unweave.project.values import Project, Source
from unweave.separator.cards import Output

_SHARPNESS = 4
"""A stem of one kind is seldom several sources, so the one that holds most of it takes nearly
all."""
_PLAINLY_IN = 0.3
"""A source of no kind with less than this of its sound in a stem is mostly somewhere else."""
_CONVINCING_SHARE = 0.65
_HINT_SHARPNESS = 5
"""A source whose hints hold `_CONVINCING_SHARE` of a stem has a full claim to it. Sloppy boxes
always hold some of every stem, so the claim falls this steeply with less."""
_CONVINCING_PITCHES = 0.4
"""A source whose pitches account for this much of a stem has a full claim to it."""
_CONVINCING_FIXES = 0.8
_FIX_SHARPNESS = 2.5
"""The same for the share of a stem that fixes move, around a frequency."""


class Routing:
    """For the user's sources. Hidden ones have been summed into `rest`."""

    def __init__(self, project: Project, outputs: Sequence[Output]) -> None:
        sources = project.sources
        kinds = np.array([_class_of(project.kind_of(source).like) for source in sources])
        stem_kinds = np.array([_class_of(output.kind) for output in outputs])
        self._is_of_one_kind = np.isin(stem_kinds, USUAL_KINDS)
        names = np.array([source.name.casefold() for source in sources])
        by_name = np.array([output.name.casefold() for output in outputs])[:, None] == names
        by_word = np.array([[_is_called(s, output) for s in sources] for output in outputs])
        by_kind = (stem_kinds[:, None] == kinds) & self._is_of_one_kind[:, None]
        self._owners = by_name | ((by_word | by_kind) & ~by_name.any(axis=0))
        """``(stems, sources)``. A source with a stem's very name owns no other."""
        self._has_pitches = np.array([bool(source.pitch or source.score) for source in sources])
        self._moves = [
            (origin, index)
            for index, source in enumerate(sources)
            for origin, other in enumerate(sources)
            if any(component.source == other.name for component in source.components)
        ]
        self._is_kindless = kinds == "any"
        self._is_rest = np.array([source.is_rest for source in sources])
        self._is_free = ~(self._owners.any(axis=0) | np.isin(kinds, USUAL_KINDS))
        self._stem_kinds = stem_kinds
        self.names_a_stem = bool(self._owners[stem_kinds != "any"].any())
        """Whether a kind or a name says whose some stem is."""
        is_alike = (kinds == kinds[0]).all() and (self._owners == self._owners[:, :1]).all()
        self.is_useless = bool(is_alike and not self._is_kindless.any())
        """Whether all sources are of one kind, which the guess cannot tell apart."""

    def claims(self, overlaps: Array, marks: GuessMarks) -> Array:
        """float32 ``(stems, sources, bands)``. ``overlaps`` is ``(stems, sources)``: the energy
        that each stem has in common with each source's own estimate."""
        by_hints = np.minimum(marks.hinted / _CONVINCING_SHARE, 1) ** _HINT_SHARPNESS
        held = overlaps / (overlaps.sum(axis=1, keepdims=True) + TINY)
        by_pitches = np.minimum(held * self._has_pitches / _CONVINCING_PITCHES, 1) ** _SHARPNESS
        claims = np.max(
            [self._claims_by_kind(overlaps, marks.hinted), by_hints, by_pitches], axis=0
        )
        for origin, target in self._moves:
            claims[:, target] = claims[:, [origin, target]].max(axis=1)
        claims = claims[..., None]
        given_up = (marks.denied * claims).max(axis=1, keepdims=True)
        offered = np.maximum(marks.wanted, given_up - marks.denied)
        by_fixes = np.minimum(offered / _CONVINCING_FIXES, 1) ** _FIX_SHARPNESS
        return np.maximum(claims, by_fixes).astype(np.float32)

    def _claims_by_kind(self, overlaps: Array, hinted: Array) -> Array:
        of_source = np.where(hinted.any(axis=0), hinted, overlaps / (overlaps.sum(axis=0) + TINY))
        claims = np.zeros(overlaps.shape, np.float32)
        for stem, owners in enumerate(self._owners):
            if not self._is_of_one_kind[stem]:
                claims[stem] = self._claims_to_a_mixed_stem(stem, of_source[stem])
            elif owners.any():
                claims[stem] = owners
            else:
                held = (overlaps[stem] + TINY) * _first_of(self._is_kindless, self._is_free)
                claims[stem] = (held / held.max()) ** _SHARPNESS
        return claims

    def _claims_to_a_mixed_stem(self, stem: int, of_source: Array) -> Array:
        """Such as `other`, which holds whatever has no stem of its own."""
        owners = self._owners[stem]
        if owners.any() and self._stem_kinds[stem] != "any":
            return owners
        is_sure = owners | self._is_rest | ~self._is_kindless
        presence = np.minimum(of_source / _PLAINLY_IN, 1) ** _SHARPNESS + 1e-6
        claims = np.where(is_sure, 1, presence) * _first_of(owners | self._is_free)
        return claims / claims.max()


def _first_of(*groups: Array) -> Array:
    """The first of these groups of sources that is not empty, or else all."""
    return next((group for group in groups if group.any()), np.ones_like(groups[0]))


def _class_of(kind: str) -> str:
    return "voice" if kind == "speech" else kind


def _is_called(source: Source, output: Output) -> bool:
    """Whether an instrument's stem is in a source's name, as `guitar` is in "Guitar 2"."""
    words = re.findall(r"\w+", source.name.casefold())
    return output.kind == "pitched" and not source.is_rest and output.name.casefold() in words
