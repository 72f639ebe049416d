"""Find sources as the places where the directions of many points agree."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from unweave.arrays import TINY, Array
from unweave.project.guides import Position
from unweave.spatial.directions import Directions
from unweave.spatial.panmap import PANS, pan_by_delay
from unweave.spatial.steering import pan_angle

MOST_DELAY_MS = 6.5
_MOST_FOUND = 8
_SNAP_DEGREES = 4.0


@dataclass(frozen=True)
class Ridge:
    position: Position
    share: float
    """Of all the points' weight, how much lies within about two degrees."""
    sharpness: float
    """The weight within a degree, over that of the surroundings out to five."""


def ridges(points: Directions, count: int) -> list[Ridge]:
    """The ``count`` strongest, each found after the points of the earlier ones are set aside."""
    found: list[Ridge] = []
    whole = points.weight
    weight = whole.copy()
    for _ in range(count):
        trials = [_climb(points, weight, start) for start in _candidates(points, weight)]
        distances = [points.degrees_from(position) for position in trials]
        scores = [float(weight @ _near(distance, 1.5)) for distance in distances]
        best = int(
            np.argmax(
                [
                    s * (1 if p.delay_ms or p.inverted else 1.15)
                    for s, p in zip(scores, trials, strict=True)
                ]
            )
        )
        distance = distances[best]
        core, around = float(whole @ _near(distance, 0.7)), float(whole @ _near(distance, 3.0))
        found.append(
            Ridge(
                _rounded(trials[best]),
                scores[best] / (float(whole.sum()) + TINY),
                core / (around + TINY),
            )
        )
        weight = weight * (1 - _near(distance, 4.0)) ** 2
    return found


def find_positions(points: Directions, count: int | None = None) -> list[Position]:
    """From left to right. With no ``count``, only those that stand out."""
    found = ridges(points, count or _MOST_FOUND)
    if count is None:
        found = found[:1] + [r for r in found[1:] if r.share > 0.005 and r.sharpness > 0.25]
    return sorted((ridge.position for ridge in found), key=lambda p: (p.pan, p.delay_ms))


def snap(points: Directions, hint: Position) -> Position:
    """The top of the ridge next to a hint, or the hint itself if there is none."""
    top = _rounded(_climb(points, points.weight, hint, with_delay=bool(hint.delay_ms)))
    return top if abs(top.pan - hint.pan) * 45 <= _SNAP_DEGREES else hint


def _near(degrees: Array, width: float) -> Array:
    return np.asarray(np.exp(np.float32(-0.5) * np.minimum(degrees / np.float32(width), 8) ** 2))


def _rounded(position: Position) -> Position:
    return replace(position, pan=round(position.pan, 4), delay_ms=round(position.delay_ms, 4))


def _candidates(points: Directions, weight: Array) -> list[Position]:
    """The best pan with no delay, and the best of all pans and delays, in either phase."""
    delays, image = pan_by_delay(points, weight, MOST_DELAY_MS)
    plain = image[len(delays) // 2]
    row, column = np.unravel_index(image.argmax(), image.shape)
    starts = [
        Position(float(PANS[plain.argmax()])),
        Position(float(PANS[column]), float(delays[row])),
    ]
    starts += [Position(-1.0), Position(1.0)]
    if -image.min() > 0.7 * image.max():
        row, column = np.unravel_index(image.argmin(), image.shape)
        starts.append(Position(float(PANS[column]), float(delays[row]), inverted=True))
    return list(dict.fromkeys(starts))


def _climb(
    points: Directions, weight: Array, start: Position, *, with_delay: bool | None = None
) -> Position:
    """Mean shift with a narrowing kernel. A start with no delay keeps none."""
    close = np.abs(points.pan - start.pan) < 12 / 45
    points, weight, position = points.subset(close), weight[close], start
    rate = np.float32(2 * np.pi / 1000) * points.hertz
    for width in (2.5, 2.0, 1.5, 1.5, 1.0, 1.0, 0.7, 0.7):
        pull = weight * _near(points.degrees_from(position), width)
        if not pull.sum() > 0:
            break
        error, angle = points.phase_error(position), 2 * pan_angle(points.pan)
        along, across = pull @ np.cos(angle), pull @ (np.sin(angle) * np.cos(error))
        pan = np.arctan2(max(across, 0.0), along) * 2 / np.pi - 1
        delay = position.delay_ms
        if start.delay_ms if with_delay is None else with_delay:
            delay += float((pull * rate) @ np.sin(error) / (pull @ rate**2 + TINY))
        position = replace(
            position, pan=float(np.clip(pan, -1, 1)), delay_ms=float(np.clip(delay, -50, 50))
        )
    return position
