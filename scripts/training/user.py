"""A simulated user, who groups stems into sources and guides them carelessly."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scripts.training.mixing.mixtures import Mixture, Stem
from scripts.training.strokes import Painter
from unweave.arrays import Array
from unweave.guidance.hidden import USUAL_KINDS
from unweave.networks.inputs import CLASSES, NetworkInputs
from unweave.networks.regression import UNMARKED_WEIGHT
from unweave.project.guides import Position

_SECTIONS = (slice(0, 80), slice(80, 160))
"""The frames on either side of where a mixture may jump to another section of its song."""
_BACKING_CLASSES = ("bass", "drums", "pitched")
_SPARSEST = 6
"""A real user's marks may lie this many times as thinly as those on a short stretch."""


@dataclass(frozen=True)
class Stretch:
    """Some frames of a mixture, what the user says of them, and the right answers."""

    features: Array
    """``(bands, frames, features)``."""
    power: Array
    """``(bands, frames)``, of the mixture."""
    shares: Array
    """``(sources, bands, frames)``: each source's true mask."""
    stem_shares: Array
    """``(stems, bands, frames)``: each stem's."""
    stem_classes: Array
    """``(stems, classes)``: one for each class that a stem may hold."""
    hidden: int
    """How many of the last sources are further parts of the rest."""
    given: NetworkInputs
    painter: Painter


@dataclass(frozen=True)
class GuidedExample:
    """A training example for the U-Net and the weigher."""

    marked: Stretch
    unmarked: Stretch
    """What follows it, to which the marks must carry over."""
    fixes: int
    """How many times the user corrects what the network makes of the marked stretch."""
    unmarked_weight: float
    """The weight of an unmarked point in the regression."""
    seconds: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.marked.shares.shape


class User:
    """Decides once what to tell apart in a mixture, and which guides to give."""

    def __init__(self, mixture: Mixture, random: np.random.Generator) -> None:
        self._mixture = mixture
        self._random = random
        self._stems = mixture.stems
        self._groups, self._is_lone = _groups(self._stems, random)
        hidden: dict[str, list[int]] = {}
        if self._is_lone and not mixture.is_mono and random.random() < 0.7:
            self._groups[1], hidden = _usual_kinds(self._stems, *self._groups)
        self._hidden = len(hidden)
        self._groups += hidden.values()
        sources = [[self._stems[index] for index in group] for group in self._groups]
        self._pitches = [_true_pitch(source) for source in sources]
        self._is_described = np.ones(len(sources), bool)
        self._is_described[1:] = not self._is_lone
        self._boxes = random.choice([0, 0, 1, 1, 2, 2, 2, 3, 3, 3, 5])
        self._kinds = _kinds(sources, random)
        if self._boxes and random.random() < (0.2 if hidden else 0.5):
            self._kinds = ["any"] * len(sources)
        if self._is_lone:
            self._kinds[1:] = ["any", *hidden]
        self._is_unguided = len(set(self._kinds)) == 1 and not self._boxes
        self._has_pitches = random.random() < (0.6 if self._is_unguided else 0.1)
        self._has_pauses = random.random() < 0.4
        self._positions: list[Position | None] = [None] * len(sources)
        if not mixture.is_mono and random.random() < 0.5:
            self._positions = self._described(_positions(mixture, self._groups, random))

    def example(self) -> GuidedExample:
        random = self._random
        fixes = 0
        is_guided = self._boxes or self._has_pitches
        if not self._hidden and random.random() < (0.2 if is_guided else 0.55):
            fixes = random.choice([1, 1, 2, 3, 5, 8])
        features = self._mixture.features()
        marked, unmarked = (self._stretch(features, frames) for frames in _SECTIONS)
        if self._boxes:
            self._paint(marked)
        unmarked_weight = UNMARKED_WEIGHT * _SPARSEST ** random.uniform(-0.2, 1)
        seconds = features.shape[1] * self._mixture.bands.stft.hop_s
        return GuidedExample(marked, unmarked, fixes, unmarked_weight, seconds)

    def _stretch(self, features: Array, frames: slice) -> Stretch:
        bands = self._mixture.bands
        power = self._mixture.power[:, frames]
        stem_shares = self._mixture.shares[..., frames]
        shares = np.stack([stem_shares[group].sum(axis=0) for group in self._groups])
        given = NetworkInputs(len(shares), bands, np.arange(frames.start, frames.stop))
        given.kinds = self._kinds
        given.positions = self._positions
        if self._has_pitches:
            tracks = [_tracked_pitch(hertz, self._random) for hertz in self._pitches]
            given.pitches = [None if t is None else t[frames] for t in self._described(tracks)]
        if self._has_pauses:
            given.silence[:] = [_pauses(share, power) for share in shares]
            given.silence[~self._is_described] = 0
        return Stretch(
            features=features[:, frames],
            power=power,
            shares=shares,
            stem_shares=stem_shares,
            stem_classes=_stem_classes(self._stems),
            hidden=self._hidden,
            given=given,
            painter=Painter(bands, power, self._random),
        )

    def _paint(self, stretch: Stretch) -> None:
        """Boxes that say "here", and a few notes and denials. Some users make them all firm."""
        random = self._random
        painter = stretch.painter
        marks = stretch.given.fixes if random.random() < 0.12 else stretch.given.hints
        is_thorough = random.random() < 0.75
        for source in np.flatnonzero(self._is_described):
            if not (is_thorough or self._is_lone or random.random() < 0.5):
                continue
            plane = marks[source]
            pitch = self._pitches[source]
            has_note = pitch is not None and random.random() < 0.2
            for box in painter.boxes(stretch.shares[source], self._boxes - has_note):
                plane[box] = 1
            if pitch is not None and has_note:
                plane[painter.note(pitch[stretch.given.times])] = 1
            if random.random() < 0.12:
                for box in painter.boxes(1 - stretch.shares[source], count=2):
                    plane[box] = -1

    def _described(self, guides: list[Any]) -> list[Any]:
        """The guides, with None for a source that the user says nothing of."""
        return [g if said else None for g, said in zip(guides, self._is_described, strict=True)]


def _groups(stems: list[Stem], random: np.random.Generator) -> tuple[list[list[int]], bool]:
    """The indices of the stems in each source, and whether the last is just the rest.

    They are one against the rest, each alone, or by class. Some users name a source that is absent.
    """
    classes = [stem.kind for stem in stems]
    indices = range(len(stems))
    style = random.random()
    if style < 0.36:
        chosen = [0 if random.random() < 0.4 else int(random.integers(len(stems)))]
        if len(set(classes)) > 1 and random.random() < 0.5:
            chosen = [index for index in indices if classes[index] == classes[chosen[0]]]
        others = [index for index in indices if index not in chosen]
        return [chosen, others], random.random() < 0.75
    if len(set(classes)) == 1 or (style < 0.5 and len(stems) <= 4):
        return [[index] for index in indices], False
    if style < 0.62 and len(set(classes)) > 2:
        classes = ["pitched" if name == "bass" else name for name in classes]
    classes = ["pitched" if n == "noise" and "pitched" in classes else n for n in classes]
    groups = [[n for n in indices if classes[n] == name] for name in dict.fromkeys(classes)]
    if "voice" not in classes and random.random() < 0.5:
        groups.insert(0, [])
    return groups if len(groups) > 1 else [[index] for index in indices], False


def _usual_kinds(
    stems: list[Stem], chosen: list[int], others: list[int]
) -> tuple[list[int], dict[str, list[int]]]:
    """The stems that stay in the rest, and those of each hidden kind, as
    `unweave.guidance.hidden` divides the rest of a record."""
    classes = [stem.kind for stem in stems]
    if "backing" in classes:  # its bass and drums are not known apart
        return others, {}
    kinds = [kind for kind in USUAL_KINDS if kind != classes[chosen[0]]]
    hidden = {kind: [index for index in others if classes[index] == kind] for kind in kinds}
    return [index for index in others if classes[index] not in kinds], hidden


def _pauses(share: Array, power: Array) -> Array:
    """``(frames,)``: whether a source is in a pause, at least 11 frames long and 20 dB down."""
    energy = (np.maximum(share, 0) ** 2 * power).sum(axis=0)
    quiet = np.convolve(energy < 0.01 * energy.mean(), np.ones(11), "same") > 10.5
    return np.convolve(quiet, np.ones(9), "same") > 0.5


def _kinds(sources: list[list[Stem]], random: np.random.Generator) -> list[str]:
    """The kind of each source: its stems' class if they have one, though not always. An absent
    source is a singer."""
    kinds = []
    for stems in sources:
        classes = {stem.kind for stem in stems}
        if not classes:
            kinds.append("voice")
        elif len(classes) > 1 or classes == {"backing"}:
            kinds.append("any")
        else:
            name = classes.pop()
            kinds.append("any" if name in ("pitched", "noise") and random.random() < 0.45 else name)
    return kinds


def _true_pitch(stems: list[Stem]) -> Array | None:
    """``(frames,)`` hertz, if the source is a single stem that has a pitch."""
    if len(stems) == 1 and stems[0].pitch.any():
        return stems[0].pitch
    return None


def _tracked_pitch(hertz: Array | None, random: np.random.Generator) -> Array | None:
    """A pitch as a tracker would give it: slightly off, with dropped frames, or not at all."""
    if hertz is None or random.random() >= 0.9:
        return None
    detuned = hertz * 2 ** random.normal(0, 0.006, len(hertz))
    return detuned * (random.random(len(hertz)) > 0.03)


def _positions(
    mixture: Mixture, groups: list[list[int]], random: np.random.Generator
) -> list[Position | None]:
    """Roughly the position of each source's loudest stem."""
    energies = (mixture.shares[..., ::4] * mixture.power[:, ::4]).sum(axis=(1, 2))
    positions: list[Position | None] = []
    for group in groups:
        true = Position(0)
        if group:
            true = mixture.stems[group[energies[group].argmax()]].position
        positions.append(Position(true.pan + random.normal(0, 0.03), true.delay_ms))
    return positions


def _stem_classes(stems: list[Stem]) -> Array:
    held = [_BACKING_CLASSES if stem.kind == "backing" else [stem.kind] for stem in stems]
    return np.array([[name in names for name in CLASSES] for names in held], np.float32)
