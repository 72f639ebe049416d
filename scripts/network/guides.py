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
"""Random boxes, of which the user draws the best."""
_FRAMES = 96
"""Of the stretch that is cut from a mixture."""

Stem = dict[str, Any]
"""Its ``class``, ``position`` and ``pitch``, as `scripts.network.mixtures` stores them."""


@dataclass(frozen=True)
class GuidedMixture:
    """The network's inputs for a stretch of a mixture, and the right answers."""

    bands: Bands
    features: Array
    """``(bands, frames, features)``."""
    power: Array
    """``(bands, frames)``, of the mixture."""
    shares: Array
    """``(sources, bands, frames)``: each source's true mask."""
    class_shares: Array
    """``(classes, bands, frames)``: each class's true mask."""
    marks: Array
    """``(sources, bands, frames)``: 1 for "here", and -1 for "not here"."""
    claims: Array
    """``(classes, sources)``: how the kinds divide each class among the sources."""
    guides: Array
    """``(sources, bands, frames, 8)``, from `inputs.guide_planes`."""


def _groups(stems: list[Stem], random: np.random.Generator) -> list[list[int]]:
    """The indices of the stems in each source: one against the rest, each alone, or by class."""
    classes = [stem["class"] for stem in stems]
    indices = range(len(stems))
    style = random.random()
    if style < 0.3:
        chosen = 0 if random.random() < 0.65 else int(random.integers(len(stems)))
        return [[chosen], [index for index in indices if index != chosen]]
    if len(set(classes)) == 1 or (style < 0.4 and len(stems) <= 4):
        return [[index] for index in indices]
    if style < 0.55 and len(set(classes)) > 2:
        classes = ["pitched" if name == "bass" else name for name in classes]
    return [
        [index for index in indices if classes[index] == name] for name in dict.fromkeys(classes)
    ]


def _boxes(
    share: Array, power: Array, bands: Bands, count: int, random: np.random.Generator
) -> Array:
    """``(bands, frames)``, one inside up to ``count`` boxes where ``share`` is large.

    Each is the best of many random boxes, with its edges then moved; some are misplaced.
    """
    frames = share.shape[1]
    plane = np.zeros(share.shape, np.float32)
    octaves = np.log2(bands.frequencies + 10)
    weight = power ** random.uniform(0.5, 1)
    least_share = random.uniform(0.45, 0.7)
    reward = weight * (np.clip(share, 0, 1) - least_share)
    longest = random.choice([12, 40, 64, 64, _FRAMES])
    for _ in range(count):
        # A summed-area table of the reward that is not yet in a box
        sums = np.pad((reward * (plane == 0)).cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        low_octave = random.uniform(5, 13, _TRIES)
        height = random.uniform(0.3, 2.5, _TRIES)
        length = np.exp(random.uniform(np.log(5), np.log(longest), _TRIES))
        start = random.uniform(-4, frames - length + 4)
        bottom, top = np.searchsorted(octaves, [low_octave, low_octave + height])
        left, right = np.clip([start, start + length], 0, frames).astype(int)
        worth = sums[top, right] - sums[bottom, right] - sums[top, left] + sums[bottom, left]
        best = int(worth.argmax())
        if worth[best] <= 0 and random.random() < 0.6:
            continue
        octave_edges = low_octave[best] + [0, height[best]] + random.normal(0, 0.08, 2)
        frame_edges = np.array([left[best], right[best]]) + random.normal(0, 1.5, 2)
        misplacement = random.normal(0, 25)
        if random.random() < 0.1:
            frame_edges += misplacement
        rows = slice(*np.searchsorted(octaves, octave_edges))
        columns = slice(*np.maximum(frame_edges, 0).astype(int))
        plane[rows, columns] = 1
    return plane


def _marks(
    shares: Array,
    power: Array,
    pitches: list[Array | None],
    bands: Bands,
    random: np.random.Generator,
) -> Array:
    """``(sources, bands, frames)``: boxes that say "here", and a few harmonics and denials."""
    marks: Array = np.zeros(shares.shape, np.float32)
    box_count = random.choice([0, 0, 1, 2, 2, 3, 3, 3, 3, 5])
    marks_every_source = random.random() < 0.8
    for plane, share, pitch in zip(marks, shares, pitches, strict=True):
        if box_count and (marks_every_source or random.random() < 0.5):
            plane[:] = _boxes(share, power, bands, box_count, random)
            if pitch is not None and random.random() < 0.15:
                centre = random.integers(len(pitch))
                reach = random.integers(4, 25)
                during = np.abs(np.arange(len(pitch)) - centre) < reach
                np.maximum(plane, combs_along(pitch * during, bands) > 0.3, out=plane)
        if box_count and random.random() < 0.12:
            denied = _boxes(1 - share, power, bands, count=2, random=random)
            plane[denied > 0] = -1
    if random.random() < 0.12:  # the user gave up halfway
        marks[..., marks.shape[2] // 2 :] = 0
    return marks


def _pauses(share: Array, power: Array) -> Array:
    """``(frames,)``: whether a source is in a pause, at least 11 frames long and 20 dB down."""
    energy = (np.maximum(share, 0) ** 2 * power).sum(axis=0)
    quiet = np.convolve(energy < 0.01 * energy.mean(), np.ones(11), "same") > 10.5
    return np.convolve(quiet, np.ones(9), "same") > 0.5


def _kinds(sources: list[list[Stem]], random: np.random.Generator) -> list[str]:
    """The kind of each source: its stems' class if they have one, though not always `pitched`."""
    kinds = []
    for stems in sources:
        classes = {stem["class"] for stem in stems}
        if len(classes) == 1 and (classes != {"pitched"} or random.random() < 0.5):
            kinds.append(classes.pop())
        else:
            kinds.append("any")
    return kinds


def _true_pitch(stems: list[Stem]) -> Array | None:
    """``(frames,)`` hertz, if the source is a single stem that has a pitch."""
    if len(stems) == 1 and stems[0]["pitch"].any():
        return stems[0]["pitch"]
    return None


def _tracked_pitch(hertz: Array | None, random: np.random.Generator) -> Array | None:
    """A pitch as a tracker would give it: slightly off, with dropped frames, or not at all."""
    if hertz is None or random.random() >= 0.9:
        return None
    detuned = hertz * 2 ** random.normal(0, 0.006, len(hertz))
    return detuned * (random.random(len(hertz)) > 0.03)


def _positions(
    stems: list[Stem], groups: list[list[int]], energies: list[float], random: np.random.Generator
) -> list[Position | None]:
    """For each source, about where its loudest stem is."""
    positions: list[Position | None] = []
    for group in groups:
        true = stems[max(group, key=lambda index: energies[index])]["position"]
        positions.append(Position(true.pan + random.normal(0, 0.03), true.delay_ms))
    return positions


def _class_shares(stems: list[Stem], stem_shares: Array) -> Array:
    """``(classes, bands, frames)``: the sum of the masks of each class's stems."""
    members = np.array([[stem["class"] == name for stem in stems] for name in CLASSES], np.float32)
    return np.tensordot(members, stem_shares, 1)


def guided_mixture(example: dict[str, Any], random: np.random.Generator) -> GuidedMixture:
    """A random stretch of a stored example, with sources and guides as a user might give them."""
    first = random.integers(example["power"].shape[1] - _FRAMES + 1)
    crop = slice(first, first + _FRAMES)
    bands = feature_bands(example["rate"])
    stems = [stem | {"pitch": stem["pitch"][crop]} for stem in example["stems"]]
    features = example["features"][:, crop].astype(np.float32)
    power = example["power"][:, crop]
    stem_shares = example["shares"][..., crop].astype(np.float32)

    groups = _groups(stems, random)
    sources = [[stems[index] for index in group] for group in groups]
    shares = np.stack([stem_shares[group].sum(axis=0) for group in groups])
    true_pitches = [_true_pitch(source) for source in sources]

    marks = _marks(shares, power, true_pitches, bands, random)
    kinds = ["any"] * len(sources)
    if random.random() < 0.6 or not marks.any():
        kinds = _kinds(sources, random)
    pitches: list[Array | None] = [None] * len(sources)
    is_unguided = len(set(kinds)) == 1 and not marks.any()
    if random.random() < (0.6 if is_unguided else 0.12):
        pitches = [_tracked_pitch(hertz, random) for hertz in true_pitches]
    positions: list[Position | None] = [None] * len(sources)
    if not example["mono"] and random.random() < 0.5:
        energies = [(share * power).sum() for share in stem_shares]
        positions = _positions(stems, groups, energies, random)
    silent = np.zeros((len(sources), _FRAMES), bool)
    if random.random() < 0.6:
        silent = np.stack([_pauses(share, power) for share in shares])

    marked = [plane.any() for plane in marks]
    directions = features[..., DIRECTION]
    return GuidedMixture(
        bands=bands,
        features=features,
        power=power,
        shares=shares,
        class_shares=_class_shares(stems, stem_shares),
        marks=marks,
        claims=inputs.class_weights(kinds),
        guides=inputs.guide_planes(directions, bands, marks, marked, silent, positions, pitches),
    )
