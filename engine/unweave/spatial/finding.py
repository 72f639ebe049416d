"""Find the sources' positions, and judge what sort of space they are in."""

from collections.abc import Sequence
from enum import Enum
from itertools import islice

import numpy as np

from unweave.arrays import TINY
from unweave.project.guides import Position
from unweave.runtime.steps import Step, Steps
from unweave.spatial.delays import MOST_FOUND, find_delays, is_spaced
from unweave.spatial.directions import Directions
from unweave.spatial.ridges import Ridge, ridge_near, ridges, share_at, sharpness_at
from unweave.spatial.steering import DEGREES_IN_A_PAN

# A ridge is distinct if it passes all three. Lower values find quieter sources, and false ones.
_DISTINCT_SHARE = 0.0003
_DISTINCT_LOUDNESS = 0.001
_DISTINCT_SHARPNESS = 0.17

_STANDING_OUT_SHARPNESS = 0.27
"""For a position judged with no points set aside. Points spread evenly in pan would give 0.23."""
_PANNED_DISTINCT_SHARE = 0.6
"""Sources count as panned apart if at least this share of the ridges found are distinct."""
_PANNED_WEIGHT_SHARE = 0.3
"""Channels that differ in phase mean a room, unless ridges hold more than this share of the
weight: sources that are panned with a delay differ in phase too."""
_SNAP_DEGREES = 4.0
"""The furthest that a hint is moved. Further, it might land on another source."""
_MONO_IMPURITY = 1e-5
"""Channels hold the same sound if all that differs between them is 50 dB down."""


class Space(Enum):
    """How the sources sit between the channels."""

    MONO = "one channel, or the same in both"
    PANNED = "each in a place of its own"
    CROWDED = "in the same place, or spread wide, as on most records"
    ROOM = "picked up by microphones that stand apart"


def find(
    points: Directions, count: int | None = None, *, besides: Sequence[Position] = ()
) -> Steps[tuple[Space, list[Position]]]:
    """The sort of space, and ``count`` positions from left to right.

    With no ``count``, it gives those that stand out. ``besides`` are sources already placed.
    """
    if is_one_point(points):
        return Space.MONO, []
    found = yield from _strongest_ridges(points, count, besides)

    several = len(found) + len(besides) > 1
    distinct = sum(_is_distinct(ridge) for ridge in found)
    apart = several and distinct >= _PANNED_DISTINCT_SHARE * len(found)
    explained = sum(ridge.share for ridge in found)
    explained += sum(share_at(points, position) for position in besides)
    if is_spaced(points) and not (apart and explained > _PANNED_WEIGHT_SHARE):
        return Space.ROOM, find_delays(points, count, besides)

    positions = [ridge.position for ridge in found]
    positions.sort(key=lambda position: (position.pan, position.delay_ms))
    space = Space.PANNED if apart else Space.CROWDED
    return space, positions


def snap(points: Directions, hint: Position) -> Position:
    """The top of the ridge next to a hint, or the hint itself if there is none."""
    top = ridge_near(points, points.weight, hint).position
    degrees_moved = abs(top.pan - hint.pan) * DEGREES_IN_A_PAN
    return top if degrees_moved <= _SNAP_DEGREES else hint


def stands_out(points: Directions, position: Position) -> bool:
    """Whether there is a sharp ridge at a position."""
    return sharpness_at(points, position) > _STANDING_OUT_SHARPNESS


def is_one_point(points: Directions) -> bool:
    """Whether the channels hold the same sound, at whatever gains, or none."""
    if not len(points.pan):
        return True
    return float(np.average(points.impurity, weights=points.magnitude + TINY)) < _MONO_IMPURITY


def _strongest_ridges(
    points: Directions, count: int | None, besides: Sequence[Position]
) -> Steps[list[Ridge]]:
    """``count`` ridges, or with no count, all before the first that is not distinct."""
    most = count or MOST_FOUND
    found: list[Ridge] = []
    for ridge in islice(ridges(points, besides), most):
        if not count and not _is_distinct(ridge):
            break
        found.append(ridge)
        yield Step(len(found) / most)
    return found


def _is_distinct(ridge: Ridge) -> bool:
    return (
        ridge.share > _DISTINCT_SHARE
        and ridge.loudness > _DISTINCT_LOUDNESS
        and ridge.sharpness > _DISTINCT_SHARPNESS
    )
