"""What sort of space a recording was made in, by how well each explanation fits its directions.

A mixing desk gives sources different pans and no delay. Microphones that stand apart give them
different delays. Each explanation gets the same number of places, and their likelihoods compete.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from unweave.arrays import TINY
from unweave.project.guides import Position
from unweave.spatial.clusters import Clusters
from unweave.spatial.delays import find_delays
from unweave.spatial.directions import Directions

USUAL_ROOM_MARGIN = 0.025
"""The `Explanations.room_lead` that makes a room, if the user has said nothing either way. Of 47
records, one had more. Of 43 rooms, none had less."""

_COMPARED_PLACES = 3
_MONO_IMPURITY = 1e-5
"""The impurity under which the channels hold the same sound: all that differs is 50 dB down."""
_SEVERAL_PANS = 0.2
_EVEN_PANS = 0.45
"""What further pans add to the first, in nats, where other sources stand apart from it, and where
they hold as much sound. On a record the centre holds most, and they seldom add 0.2."""
_ONLY_PANS = 0.75
"""What they add where each source has its own. No record of the validation set has more."""
_PANNED_BACKGROUND = 0.04
"""The most that such pans leave unexplained. Reverberation and wide sounds leave more."""
_BLURRED_TIGHT = 0.36
"""The share of points in tight spots that dry tracks exceed."""


class Space(Enum):
    """How the sources sit between the channels."""

    MONO = "one channel, or the same in both"
    PANNED = "each in a place of its own"
    CROWDED = "in the same place, or spread wide, as on most records"
    ROOM = "picked up by microphones that stand apart"


@dataclass(frozen=True, kw_only=True)
class Explanations:
    """Likelihoods of a recording's directions, in nats for each point."""

    places: Sequence[Position]
    """The pans that fit best."""
    one_pan: float
    pans: float
    delays: float
    background: float
    """The share of the points that the pans leave unexplained."""
    tight: float
    """The share that lies within about two degrees of them."""

    @property
    def room_lead(self) -> float:
        """How much better delays fit than pans. It is negative for a mix."""
        return self.delays - self.pans

    @property
    def has_no_centre(self) -> bool:
        """Whether no one pan holds most of the sound."""
        return self.pans - self.one_pan > _EVEN_PANS

    @property
    def is_no_record(self) -> bool:
        """Whether the centre plainly is just one of several places, and so has one source."""
        return self.pans - self.one_pan > _ONLY_PANS

    @property
    def has_pans_apart(self) -> bool:
        """Whether several pans hold nearly all the sound, however blurred each is."""
        return self.pans - self.one_pan > _SEVERAL_PANS and self.background < _PANNED_BACKGROUND

    @property
    def are_blurred(self) -> bool:
        """Whether those pans make clouds and rings, as tracks that hold some of each other do."""
        return self.has_pans_apart and self.tight < _BLURRED_TIGHT


_known: WeakKeyDictionary[Directions, Explanations] = WeakKeyDictionary()
"""A cache, as every stroke asks about the same points."""


def explanations(points: Directions) -> Explanations:
    """Fit pans and delays to points that are not empty."""
    if points not in _known:
        clusters = Clusters(points)
        first, *_, last = islice(clusters.growing(), _COMPARED_PLACES)
        _known[points] = Explanations(
            places=last.places,
            one_pan=first.likelihood,
            pans=last.likelihood,
            delays=clusters.fit(find_delays(points, _COMPARED_PLACES)).likelihood,
            background=last.background,
            tight=last.tight,
        )
    return _known[points]


def hold_all_the_sound(points: Directions, places: Sequence[Position]) -> bool:
    """Whether the sources stand apart at these very places, though some are blurred or faint. Two
    are never enough, as they may as well be a record's soloist and its backing."""
    best = explanations(points)
    if not (best.are_blurred or best.is_no_record) or len(places) < _COMPARED_PLACES:
        return False
    return Clusters(points).fit(places).likelihood > best.pans - _SEVERAL_PANS


def is_one_point(points: Directions) -> bool:
    """Whether the channels hold the same sound, at whatever gains, or none."""
    if not len(points.pan):
        return True
    return float(np.average(points.impurity, weights=points.magnitude + TINY)) < _MONO_IMPURITY
