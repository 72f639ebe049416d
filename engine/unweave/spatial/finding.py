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

DISTINCT_MERIT = 2e-5
"""Of a ridge that counts as a source. Lower values find quieter sources, and false ones."""
_DISTINCT_IN_A_CROWD = 3e-4
"""The same on a produced record, whose wide sounds and reverberation make ridges of their own."""

_STANDING_OUT_SHARPNESS = 0.27
"""For a position judged with no points set aside. Points spread evenly in pan would give 0.23."""
_PANNED_SHARE = 0.47
"""Sources are points if their ridges hold this share of the weight. Those of the rooms that were
measured hold under 0.4. Phase alone cannot tell, as sources may be panned with a delay."""
_MANY_RIDGES = 3
_PANNED_SHARE_OF_MANY = 0.36
"""So many sharp ridges need hold only this, as dense sources leave few points pure."""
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
    points: Directions,
    count: int | None = None,
    *,
    besides: Sequence[Position] = (),
    least_merit: float = DISTINCT_MERIT,
) -> Steps[tuple[Space, list[Position]]]:
    """The sort of space, and ``count`` positions from left to right.

    With no ``count``, it gives those that stand out. ``besides`` are sources already placed.
    """
    if is_one_point(points):
        return Space.MONO, []
    found = yield from _strongest_ridges(points, count, besides, least_merit)

    distinct = [ridge for ridge in found if ridge.merit > DISTINCT_MERIT]
    explained = sum(ridge.share for ridge in distinct)
    explained += sum(share_at(points, position) for position in besides)
    sharp = len(besides) + sum(ridge.sharpness > _STANDING_OUT_SHARPNESS for ridge in distinct)
    are_points = explained > (_PANNED_SHARE if sharp < _MANY_RIDGES else _PANNED_SHARE_OF_MANY)
    if not are_points and is_spaced(points):
        return Space.ROOM, find_delays(points, count, besides)
    if not (are_points or count):
        found = [ridge for ridge in found if ridge.merit > _DISTINCT_IN_A_CROWD]

    positions = [ridge.position for ridge in found]
    positions.sort(key=lambda position: (position.pan, position.delay_ms))
    are_apart = are_points and len(distinct) + len(besides) > 1
    return Space.PANNED if are_apart else Space.CROWDED, positions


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
    points: Directions, count: int | None, besides: Sequence[Position], least_merit: float
) -> Steps[list[Ridge]]:
    """``count`` ridges, or with no count, all before the first of less merit."""
    most = count or MOST_FOUND
    found: list[Ridge] = []
    in_order = ridges(points, besides, guessing_below=DISTINCT_MERIT if count else 0)
    for ridge in islice(in_order, most):
        if not count and ridge.merit <= least_merit:
            break
        found.append(ridge)
        yield Step(len(found) / most)
    return found
