"""A simulated user, who groups stems into sources and guides them carelessly."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from scripts.training.grouping import Grouping
from scripts.training.mixing.mixtures import Mixture, Stem
from scripts.training.strokes import Painter
from unweave.arrays import Array
from unweave.networks.inputs import CLASSES, NetworkInputs
from unweave.networks.regression import UNMARKED_WEIGHT, Tensor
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

    def as_heard(self, masks: Tensor, library: ModuleType = np) -> Tensor:
        """Sum the hidden sources' masks into that of the rest, which stands before them."""
        rest = len(masks) - self.hidden - 1
        return library.concatenate([masks[:rest], masks[rest:].sum(0)[None]])


@dataclass(frozen=True)
class GuidedExample:
    """A training example for the U-Net and the weigher. The user paints, listens and goes on."""

    marked: Stretch
    unmarked: Stretch
    """What follows it, to which the marks must carry over."""
    later: tuple[Array, Array] | None
    """The hints and the fixes that they go on with, whatever they hear."""
    fixes: int
    """How many times they correct what they hear."""
    unmarked_weight: float
    """The weight of an unmarked point in the regression."""
    seconds: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.marked.shares.shape

    @property
    def goes_on(self) -> bool:
        return bool(self.later or self.fixes)

    def paint_later_marks(self, heard: Array | None) -> None:
        """Add them to the marked stretch. Corrections need the shares that were ``heard``."""
        stretch = self.marked
        given = stretch.given
        hints, fixes = self.later or np.zeros((2, *self.shape), np.float32)
        if heard is not None:
            estimate, true = map(stretch.as_heard, (heard[:, : self.shape[1]], stretch.shares))
            rest = len(fixes) - stretch.hidden - 1
            for source, sign, cells in stretch.painter.fixes(estimate, true, self.fixes):
                fixes[source : None if source == rest else source + 1, *cells] = sign
        np.copyto(given.hints, hints, where=hints != 0)
        np.copyto(given.fixes, fixes, where=fixes != 0)


class User:
    """Decides once what to tell apart in a mixture, and which guides to give."""

    def __init__(self, mixture: Mixture, random: np.random.Generator) -> None:
        self._mixture = mixture
        self._random = random
        self._stems = mixture.stems
        grouping = Grouping.draw([s.kind for s in self._stems], random, is_mono=mixture.is_mono)
        self._is_lone, self._hidden = grouping.is_lone, grouping.hidden
        self._kinds = [group.kind for group in grouping.groups]
        is_one_sound = sum(bool(group.stems) for group in grouping.groups) == 1
        self._boxes = random.choice([0] * (30 if is_one_sound else 5) + [1, 1, 1, 2, 2, 3, 3, 5])
        if self._boxes and random.random() < 0.5:
            described = 1 if self._is_lone else len(self._kinds)
            self._kinds[:described] = ["any"] * described
        is_unguided = len(set(self._kinds[: len(self._kinds) - self._hidden])) == 1
        self._has_pitches = random.random() < (0.5 if is_unguided and not self._boxes else 0.08)
        if is_unguided and not self._has_pitches:
            self._boxes = max(self._boxes, 1)
        self._fixes = 0
        if not is_one_sound and random.random() < (0.15 if self._boxes else 0.55):
            self._fixes = random.choice([1, 2, 3, 5, 8, 8])
        if not is_unguided and (self._fixes or self._boxes > 1) and random.random() < 0.35:
            grouping.move_a_stem(random)
        self._is_unguided = is_unguided
        self._groups = [group.stems for group in grouping.groups]
        self._pitches = [_true_pitch([self._stems[n] for n in group]) for group in self._groups]
        self._is_described = np.ones(len(self._groups), bool)
        self._is_described[1:] = not self._is_lone
        self._has_pauses = random.random() < 0.25
        self._positions: list[Position | None] = [None] * len(self._groups)
        if not mixture.is_mono and random.random() < 0.4:
            self._positions = self._described(_positions(mixture, self._groups, random))

    def example(self) -> GuidedExample:
        random = self._random
        features = self._mixture.features()
        marked, unmarked = (self._stretch(features, frames) for frames in _SECTIONS)
        later = None
        if self._boxes:
            first = self._paint(marked, self._boxes, is_firm=random.random() < 0.08)
            if self._fixes or self._is_unguided or random.random() < 0.3:
                marked.given.hints, marked.given.fixes = first
            else:
                later = first
            if not (later or self._fixes) and random.random() < 0.55:
                count = random.choice([1, 1, 2, 4])
                later = self._paint(marked, count, is_firm=random.random() < 0.7)
        unmarked_weight = UNMARKED_WEIGHT * _SPARSEST ** random.uniform(-0.2, 1)
        seconds = features.shape[1] * self._mixture.bands.stft.hop_s
        return GuidedExample(marked, unmarked, later, self._fixes, unmarked_weight, seconds)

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

    def _paint(self, stretch: Stretch, count: int, *, is_firm: bool) -> tuple[Array, Array]:
        """The hints and the fixes of so many further boxes on each source that say "here", with a
        few notes and denials."""
        random = self._random
        painter = stretch.painter
        hints, fixes = np.zeros((2, *stretch.shares.shape), np.float32)
        marks = fixes if is_firm else hints
        is_free = (stretch.given.hints == 0) & (stretch.given.fixes == 0)
        is_thorough = random.random() < 0.75
        for source in np.flatnonzero(self._is_described):
            if not (is_thorough or self._is_lone or random.random() < 0.5):
                continue
            plane = marks[source]
            pitch = self._pitches[source]
            has_note = pitch is not None and random.random() < 0.2
            for box in painter.boxes(stretch.shares[source], count - has_note, is_free[source]):
                plane[box] = 1
            if pitch is not None and has_note:
                plane[painter.note(pitch[stretch.given.times])] = 1
            if random.random() < 0.12:
                for box in painter.boxes(1 - stretch.shares[source], count=2):
                    plane[box] = -1
        return hints, fixes

    def _described(self, guides: list[Any]) -> list[Any]:
        """The guides, with None for a source that the user says nothing of."""
        return [g if said else None for g, said in zip(guides, self._is_described, strict=True)]


def _pauses(share: Array, power: Array) -> Array:
    """``(frames,)``: whether a source is in a pause, at least 11 frames long and 20 dB down."""
    energy = (np.maximum(share, 0) ** 2 * power).sum(axis=0)
    quiet = np.convolve(energy < 0.01 * energy.mean(), np.ones(11), "same") > 10.5
    return np.convolve(quiet, np.ones(9), "same") > 0.5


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
