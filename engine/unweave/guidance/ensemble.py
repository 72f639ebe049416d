"""The sources of a band: vocals, bass, drums and the others, each with its place if it has one."""

from collections.abc import Sequence
from itertools import compress
from math import inf

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array, best_pairs, normalised
from unweave.guidance.hidden import is_central
from unweave.networks.inputs import CLASSES
from unweave.project.guides import Position
from unweave.project.setups import shipped_setups
from unweave.project.values import Source

_FEWEST_PLAYERS = 3
"""The fewest places for one player each. With fewer, some must hold several."""
_HEARD = 0.08
"""The share of the whole sound above which a kind is there, even if its place was not found. The
network gives up to so much to a kind that is absent."""
_LEAST_SOUND = 0.02
"""The least share of all places' sound for a ridge beside a shared centre to be a player."""

# Shares of a place's sound that are of one kind.
_PRESENT = 0.12
_LIKELY = 0.25
_PLAIN = 0.5


def band_sources(
    places: Sequence[Position], at_places: Array, in_all: Array, *, are_apart: bool
) -> tuple[Source, ...]:
    """The sources for a band whose sound is ``(places, classes)`` and, ``in_all``, ``(classes,)``.

    Where the places ``are_apart`` and none holds several kinds, each is one player, from left to
    right. Otherwise the usual kinds share the centre, and `other` is divided by the places at its
    sides.
    """
    *usual, other = plain = shipped_setups()["band"].sources
    classes = [CLASSES.index(source.kind) for source in usual]
    shares = normalised(at_places.T).T[:, classes]
    is_centre = np.array([is_central(place) for place in places], bool)
    at_sides = _assign_places(shares * ~is_centre[:, None], _PLAIN)
    in_centre = np.delete(shares[is_centre], list(at_sides), axis=1) > _PRESENT

    if are_apart and len(places) >= _FEWEST_PLAYERS and not (in_centre.sum(axis=1) > 1).any():
        assigned = _assign_places(shares, _LIKELY)
        is_heard = normalised(in_all)[classes] > _HEARD
        named = [
            replace(source, position=places[assigned[kind]]) if kind in assigned else source
            for kind, source in enumerate(usual)
            if kind in assigned or is_heard[kind]
        ]
        free = [place for index, place in enumerate(places) if index not in assigned.values()]
        others = [replace(other, position=free[0])] if len(free) == 1 else _divided(other, free)
        return tuple(sorted([*named, *others], key=lambda s: s.position.pan if s.position else inf))

    is_side = (normalised(at_places.sum(axis=1)) > _LEAST_SOUND) & ~is_centre
    is_side[list(at_sides.values())] = False
    if not (is_centre.any() and is_side.any()):
        return plain
    assigned = dict.fromkeys(range(len(usual)), int(is_centre.argmax())) | at_sides
    named = [replace(source, position=places[assigned[kind]]) for kind, source in enumerate(usual)]
    return (*named, other, *_divided(other, list(compress(places, is_side))))


def _assign_places(shares: Array, least: float) -> dict[int, int]:
    """A place of its own for each kind that has over ``least`` of one, from ``(places, kinds)``."""
    return {kind: place for kind, place in best_pairs(shares.T) if shares[place, kind] > least}


def _divided(other: Source, places: Sequence[Position]) -> list[Source]:
    """A source like ``other`` at each place, named after its side: "other left", "other left 2"."""
    sides = list(map(_side_of, places))
    sources = []
    for index, (place, side) in enumerate(zip(places, sides, strict=True)):
        earlier = sides[:index].count(side)
        name = f"{other.name} {side} {earlier + 1}" if earlier else f"{other.name} {side}"
        sources.append(replace(other, name=name, position=place))
    return sources


def _side_of(place: Position) -> str:
    if place.path:
        return "moving"
    return "centre" if is_central(place) else "left" if place.pan < 0 else "right"
