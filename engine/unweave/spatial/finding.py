"""Find sources as the places where the directions of many points agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import islice

import numpy as np
from msgspec.structs import replace
from scipy.ndimage import maximum_filter1d

from unweave.arrays import TINY, Array
from unweave.project.guides import Position
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map
from unweave.spatial.delays import find_delays, is_spaced
from unweave.spatial.directions import Directions
from unweave.spatial.panmap import PANS, pan_by_delay
from unweave.spatial.steering import pan_angle

MOST_DELAY_MS = 6.5
_MOST_FOUND = 8
_SNAP_DEGREES = 4.0
_SHARP = 0.27
_DISTINCT = 0.17


class Space(Enum):
    """How the sources sit between the channels."""

    MONO = "one channel, or the same in both"
    PANNED = "each in a place of its own"
    CROWDED = "in the same place, or spread wide, as on most records"
    ROOM = "picked up by microphones that stand apart"


@dataclass(frozen=True)
class Ridge:
    position: Position
    share: float
    """Of all the points' weight, how much lies within about two degrees."""
    loudness: float
    """The same for their magnitude."""
    sharpness: float
    """The weight within a degree that no stronger ridge explains, over all within five."""


def ridges(points: Directions, besides: Sequence[Position] = ()) -> Iterator[Ridge]:
    """Strongest first, each found after the points of the earlier ones are set aside."""
    weight = points.weight
    while True:
        for position in besides:
            weight = weight * (1 - _near(points.degrees_from(position), 4.0)) ** 2
        climb = partial(_ridge, points, weight)
        ridge = max(parallel_map(climb, _candidates(points, weight)), key=_merit)
        yield ridge
        besides = [ridge.position]


def _ridge(points: Directions, weight: Array, start: Position) -> Ridge:
    whole, magnitude = (float(values.sum()) + TINY for values in (points.weight, points.magnitude))
    close = np.flatnonzero(np.abs(points.pan - start.pan) < 9 / 45)
    points, weight = points.subset(close), weight[close]
    position = _climb(points, weight, start)
    degrees = points.degrees_from(position)
    held = weight * _near(degrees, 1.5)
    loudness = float((held / points.weight) @ points.magnitude) / magnitude
    return Ridge(
        _rounded(position), float(held.sum()) / whole, loudness, _sharpness(points, weight, degrees)
    )


def _merit(ridge: Ridge) -> float:
    """The skirt of a strong source holds more than a quiet source does, but it is not sharp."""
    plain = not (ridge.position.delay_ms or ridge.position.inverted)
    return ridge.share * min(ridge.sharpness, 0.25) ** 2 * (1.15 if plain else 1)


def find(
    points: Directions, count: int | None = None, *, besides: Sequence[Position] = ()
) -> Steps[tuple[Space, list[Position]]]:
    """Positions from left to right. With no ``count``, only those that stand out."""
    if is_one_point(points):
        return Space.MONO, []
    found: list[Ridge] = []
    for ridge in islice(ridges(points, besides), count or _MOST_FOUND):
        if not (count or _is_distinct(ridge)):
            break
        found.append(ridge)
        yield Step(len(found) / (count or _MOST_FOUND))
    clear = len(found) + len(besides) > 1 and sum(map(_is_distinct, found)) >= 0.6 * len(found)
    held = sum(ridge.share for ridge in found) + sum(
        _share(points, position) for position in besides
    )
    if is_spaced(points) and not (clear and held > 0.3):
        return Space.ROOM, find_delays(points, count, besides)
    positions = sorted((ridge.position for ridge in found), key=lambda p: (p.pan, p.delay_ms))
    return Space.PANNED if clear else Space.CROWDED, positions


def _share(points: Directions, position: Position) -> float:
    return float(
        points.weight @ _near(points.degrees_from(position), 1.5) / (points.weight.sum() + TINY)
    )


def _is_distinct(ridge: Ridge) -> bool:
    return ridge.share > 0.0003 and ridge.loudness > 0.001 and ridge.sharpness > _DISTINCT


def snap(points: Directions, hint: Position) -> Position:
    """The top of the ridge next to a hint, or the hint itself if there is none."""
    top = _ridge(points, points.weight, hint).position
    return top if abs(top.pan - hint.pan) * 45 <= _SNAP_DEGREES else hint


def stands_out(points: Directions, position: Position) -> bool:
    """Whether there is a sharp ridge at a position."""
    return _sharpness(points, points.weight, points.degrees_from(position)) > _SHARP


def is_one_point(points: Directions) -> bool:
    """Whether the channels hold the same sound, at whatever gains."""
    return (
        not len(points.pan)
        or float(np.average(points.impurity, weights=points.magnitude + TINY)) < 1e-5
    )


def _sharpness(points: Directions, weight: Array, degrees: Array) -> float:
    return float(weight @ _near(degrees, 0.7)) / (float(points.weight @ _near(degrees, 3.0)) + TINY)


def _near(degrees: Array, width: float) -> Array:
    return np.asarray(np.exp(np.float32(-0.5) * np.minimum(degrees / np.float32(width), 8) ** 2))


def _rounded(position: Position) -> Position:
    return replace(position, pan=round(position.pan, 4), delay_ms=round(position.delay_ms, 4))


def _candidates(points: Directions, weight: Array) -> list[Position]:
    """The best few pans with no delay, and the best few of all pans and delays, in either phase."""
    cells = points.bins * 16 + ((points.pan + 1) * 7.9).astype(np.intp)
    evened = weight / (
        np.sqrt(np.bincount(cells, weight))[cells] + TINY
    )  # one note fits many delays
    starts = [Position(-1.0), Position(1.0)]
    for own in (weight, evened):
        delays, image = pan_by_delay(points, own, MOST_DELAY_MS)
        plain = image[len(delays) // 2]
        peaks = np.flatnonzero(plain == maximum_filter1d(plain, 9))
        starts += [Position(float(PANS[n])) for n in peaks[np.argsort(-plain[peaks])[:3]]]
        strength = np.abs(image) * np.abs(np.cos(PANS * np.pi / 2)) ** 0.25
        for _ in range(4):
            row, column = np.unravel_index(strength.argmax(), image.shape)
            starts.append(
                Position(
                    float(PANS[column]), float(delays[row]), inverted=bool(image[row, column] < 0)
                )
            )
            strength[max(row - 20, 0) : row + 21, max(column - 12, 0) : column + 13] = 0
    return list(dict.fromkeys(starts))


def _climb(points: Directions, weight: Array, start: Position) -> Position:
    """Mean shift with a narrowing kernel. A start with no delay keeps none."""
    position = start
    rate = np.float32(2 * np.pi / 1000) * points.hertz
    for width in (2.5, 2.0, 1.5, 1.5, 1.0, 1.0, 0.7, 0.7):
        pull = weight * _near(points.degrees_from(position), width)
        if not pull.sum() > 0:
            break
        error, angle = points.phase_error(position), 2 * pan_angle(points.pan)
        along, across = pull @ np.cos(angle), pull @ (np.sin(angle) * np.cos(error))
        pan = np.arctan2(max(across, 0.0), along) * 2 / np.pi - 1
        delay = position.delay_ms
        if start.delay_ms:
            delay += float((pull * rate) @ np.sin(error) / (pull @ rate**2 + TINY))
        position = replace(
            position, pan=float(np.clip(pan, -1, 1)), delay_ms=float(np.clip(delay, -50, 50))
        )
    return position
