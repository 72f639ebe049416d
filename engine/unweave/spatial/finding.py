"""Find the sources' positions: as sharp ridges, as blurred clusters, or as delays in a room."""

from collections.abc import Sequence
from itertools import islice
from math import inf

from unweave.project.guides import Position
from unweave.runtime.steps import Step, Steps
from unweave.spatial.clusters import Clusters, Fit
from unweave.spatial.delays import MOST_FOUND, find_delays
from unweave.spatial.directions import Directions
from unweave.spatial.ridges import Ridge, ridge_near, ridges, share_at, sharpness_at
from unweave.spatial.space import USUAL_ROOM_MARGIN, Space, explanations, is_one_point
from unweave.spatial.steering import DEGREES_IN_A_PAN

DISTINCT_MERIT = 2e-5
"""The merit from which a ridge is a source. Lower values find quieter sources, and false ones."""
_DISTINCT_ON_A_RECORD = 3e-4
"""`DISTINCT_MERIT` for a produced record, whose wide sounds and reverberation make ridges too."""

_STANDING_OUT_SHARPNESS = 0.27
"""The least sharpness with no points set aside. Points spread evenly in pan would give 0.23."""
_PANNED_SHARE = 0.47
"""The share of the weight that ridges must hold for sources to be points. The measured rooms' hold
under 0.4. Phase alone cannot tell, as sources may be panned with a delay."""
_MANY_RIDGES = 3
_PANNED_SHARE_OF_MANY = 0.36
"""The share for `_MANY_RIDGES` sharp ones, as dense sources leave few points pure."""
_SNAP_DEGREES = 4.0
"""The furthest that a hint is moved. Further, it might land on another source."""
_WORTH_A_PLACE = 0.06
"""What a cluster must add to the likelihood, in nats, to count as a source. Lower values find
quieter sources, and the overlaps between loud ones."""


def find(
    points: Directions,
    count: int | None = None,
    *,
    besides: Sequence[Position] = (),
    least_merit: float = DISTINCT_MERIT,
    room_margin: float = USUAL_ROOM_MARGIN,
) -> Steps[tuple[Space, list[Position]]]:
    """The sort of space, and ``count`` positions from left to right.

    With no ``count``, it gives those that stand out. ``besides`` are sources already placed.
    ``room_margin`` is the `Explanations.room_lead` that makes a room; minus infinity insists.
    """
    if is_one_point(points):
        return Space.MONO, []
    if room_margin == -inf:
        return Space.ROOM, find_delays(points, count, besides)
    found = yield from _strongest_ridges(points, count, besides, least_merit)

    distinct = [ridge for ridge in found if ridge.merit > DISTINCT_MERIT]
    explained = sum(ridge.share for ridge in distinct)
    explained += sum(share_at(points, position) for position in besides)
    sharp = len(besides) + sum(ridge.sharpness > _STANDING_OUT_SHARPNESS for ridge in distinct)
    are_points = explained > (_PANNED_SHARE if sharp < _MANY_RIDGES else _PANNED_SHARE_OF_MANY)
    if not are_points and explanations(points).room_lead > room_margin:
        return Space.ROOM, find_delays(points, count, besides)
    if not (are_points or count):
        found = [ridge for ridge in found if ridge.merit > _DISTINCT_ON_A_RECORD]

    positions = [ridge.position for ridge in found]
    are_apart = are_points and len(distinct) + len(besides) > 1
    if explained <= _PANNED_SHARE:
        fits = explanations(points)
        are_apart |= fits.are_blurred
        if fits.has_pans_apart or count:
            positions = _clusters_if_better(points, count, besides, positions)
    positions.sort(key=lambda position: (position.pan, position.delay_ms))
    return Space.PANNED if are_apart else Space.CROWDED, positions


def snap(points: Directions, hint: Position) -> Position:
    """The top of the ridge next to a hint, or the hint itself if there is none."""
    top = ridge_near(points, points.weight, hint)
    degrees_moved = abs(top.position.pan - hint.pan) * DEGREES_IN_A_PAN
    if degrees_moved > _SNAP_DEGREES:
        return hint
    is_false = top.sharpness <= _STANDING_OUT_SHARPNESS and explanations(points).are_blurred
    return hint if is_false else top.position


def stands_out(points: Directions, position: Position) -> bool:
    """Whether there is a sharp ridge at a position."""
    return sharpness_at(points, position) > _STANDING_OUT_SHARPNESS


def _clusters_if_better(
    points: Directions, count: int | None, besides: Sequence[Position], at_ridges: list[Position]
) -> list[Position]:
    """The centres of clusters, unless the positions ``at_ridges`` explain the points as well.

    A track that holds some of the others blurs their ridges, and makes false ones around them.
    """

    def worth(fit: Fit) -> float:
        return fit.likelihood - _WORTH_A_PLACE * len(fit.places)

    clusters = Clusters(points)
    best = clusters.fit(besides)
    for fit in islice(clusters.growing(besides), count or MOST_FOUND):
        if not count and worth(fit) <= worth(best):
            break
        best = fit
    if worth(best) <= worth(clusters.fit([*besides, *at_ridges])) + _WORTH_A_PLACE:
        return at_ridges
    return [snap(points, centre) for centre in best.places[len(besides) :]]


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
