"""A simulated user, who groups stems into sources and guides them carelessly."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.guidance.network import inputs
from unweave.guidance.network.architecture import CLASSES
from unweave.guidance.network.features import DIRECTION, feature_bands
from unweave.guidance.pitch.melody import combs_along
from unweave.project.guides import Position
from unweave.transforms.bands import Bands

_TRIES = 150
_FRAMES = 96


@dataclass(frozen=True)
class Lesson:
    bands: Bands
    features: Array
    power: Array
    shares: Array
    class_shares: Array
    marks: Array
    claims: Array
    guides: Array


def _groups(stems: list[dict[str, Any]], random: np.random.Generator) -> list[list[int]]:
    classes, style = [stem["class"] for stem in stems], random.random()
    if style < 0.3:  # one against the rest
        one = 0 if random.random() < 0.65 else int(random.integers(len(stems)))
        return [[one], [n for n in range(len(stems)) if n != one]]
    if len(set(classes)) == 1 or (style < 0.4 and len(stems) <= 4):
        return [[n] for n in range(len(stems))]
    if style < 0.55 and len(set(classes)) > 2:
        classes = ["pitched" if name == "bass" else name for name in classes]
    return [[n for n, own in enumerate(classes) if own == name] for name in dict.fromkeys(classes)]


def _boxes(
    share: Array, power: Array, bands: Bands, count: int, random: np.random.Generator
) -> Array:
    """Each is the best of many random boxes, with its edges then moved; some are misplaced."""
    plane, octaves = np.zeros(share.shape, np.float32), np.log2(bands.frequencies + 10)
    weight = power ** random.uniform(0.5, 1)
    gain = weight * (np.clip(share, 0, 1) - random.uniform(0.45, 0.7))
    longest = random.choice([12, 40, 64, 64, _FRAMES])
    for _ in range(count):
        table = np.pad((gain * (plane == 0)).cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        low, tall = random.uniform(5, 13, _TRIES), random.uniform(0.3, 2.5, _TRIES)
        long = np.exp(random.uniform(np.log(5), np.log(longest), _TRIES))
        start = random.uniform(-4, share.shape[1] - long + 4)
        f0, f1 = np.searchsorted(octaves, [low, low + tall])
        t0, t1 = np.clip([start, start + long], 0, share.shape[1]).astype(int)
        worth = table[f1, t1] - table[f0, t1] - table[f1, t0] + table[f0, t0]
        best = int(worth.argmax())
        if worth[best] <= 0 and random.random() < 0.6:
            continue
        rows = np.searchsorted(octaves, low[best] + [0, tall[best]] + random.normal(0, 0.08, 2))
        edges = np.array([t0[best], t1[best]]) + random.normal(0, 1.5, 2)
        edges += random.normal(0, 25) * (random.random() < 0.1)
        plane[slice(*rows), slice(*np.maximum(edges, 0).astype(int))] = 1
    return plane


def _marks(
    shares: Array,
    power: Array,
    pitches: list[Array | None],
    bands: Bands,
    random: np.random.Generator,
) -> Array:
    marks: Array = np.zeros(shares.shape, np.float32)
    effort, everyone = random.choice([0, 0, 1, 2, 2, 3, 3, 3, 3, 5]), random.random() < 0.8
    for plane, share, pitch in zip(marks, shares, pitches, strict=True):
        if effort and (everyone or random.random() < 0.5):
            plane[:] = _boxes(share, power, bands, effort, random)
            if pitch is not None and random.random() < 0.15:
                during = np.abs(
                    np.arange(len(pitch)) - random.integers(len(pitch))
                ) < random.integers(4, 25)
                np.maximum(plane, combs_along(pitch * during, bands) > 0.3, out=plane)
        if effort and random.random() < 0.12:
            plane -= _boxes(1 - share, power, bands, 2, random) * (1 + plane)
    if random.random() < 0.12:
        marks[..., marks.shape[2] // 2 :] = 0
    return marks


def _pauses(share: Array, power: Array) -> Array:
    energy = (np.maximum(share, 0) ** 2 * power).sum(axis=0)
    quiet = np.convolve(energy < 0.01 * energy.mean(), np.ones(11), "same") > 10.5
    return np.convolve(quiet, np.ones(9), "same") > 0.5


def lesson(example: dict[str, Any], random: np.random.Generator) -> Lesson:
    first = random.integers(example["power"].shape[1] - _FRAMES + 1)
    crop, bands = slice(first, first + _FRAMES), feature_bands(example["rate"])
    stems = [stem | {"pitch": stem["pitch"][crop]} for stem in example["stems"]]
    features, power = example["features"][:, crop].astype(np.float32), example["power"][:, crop]
    each = example["shares"][..., crop].astype(np.float32)
    groups = _groups(stems, random)
    shares = np.stack([each[group].sum(axis=0) for group in groups])
    alone = [stems[group[0]] if len(group) == 1 else None for group in groups]
    known = [stem["pitch"] if stem and stem["pitch"].any() else None for stem in alone]
    marks = _marks(shares, power, known, bands, random)
    named = random.random() < 0.6 or not marks.any()
    kinds = ["any"] * len(groups)
    for index, group in enumerate(groups):
        own = {stems[n]["class"] for n in group}
        if named and len(own) == 1 and (own != {"pitched"} or random.random() < 0.5):
            kinds[index] = own.pop()
    with_pitch = random.random() < (0.6 if len(set(kinds)) == 1 and not marks.any() else 0.12)
    pitches = [
        hz * 2 ** random.normal(0, 0.006, len(hz)) * (random.random(len(hz)) > 0.03)
        if with_pitch and hz is not None and random.random() < 0.9
        else None
        for hz in known
    ]
    positions: list[Position | None] = [None] * len(groups)
    if not example["mono"] and random.random() < 0.5:
        for index, group in enumerate(groups):
            true = stems[max(group, key=lambda n: (each[n] * power).sum())]["position"]
            positions[index] = Position(true.pan + random.normal(0, 0.03), true.delay_ms)
    silent = np.stack([_pauses(share, power) for share in shares]) * (random.random() < 0.6)
    guides = inputs.guide_planes(
        features[..., DIRECTION], bands, marks, [m.any() for m in marks], silent, positions, pitches
    )
    members = np.array([[stem["class"] == name for stem in stems] for name in CLASSES], np.float32)
    return Lesson(
        bands,
        features,
        power,
        shares,
        np.tensordot(members, each, 1),
        marks,
        inputs.claims(kinds),
        guides,
    )
