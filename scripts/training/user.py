"""A simulated user, who groups stems into sources and guides them carelessly."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from scripts.training.batches import Batch
from scripts.training.corpus.banks import SECONDS, Corpus
from scripts.training.grouping import Grouping
from scripts.training.mixing.mixtures import Mixture, Stem
from scripts.training.mixing.studio import FRAMES, SECTIONS, Studio
from unweave.arrays import Array, padded
from unweave.networks.grid import padded_to_grain
from unweave.networks.inputs import CLASSES, class_weights, direction_of
from unweave.networks.melody import step_of
from unweave.networks.regression import UNMARKED_WEIGHT
from unweave.project.guides import Position

SOURCES, _STEMS = 5, 8
"""The most in an example. Zeros fill up for the others."""
MOST_BOXES, MOST_DENIALS, MOST_FIXES = 10, 4, 12
_NARROWBAND = 0.33
_BACKING_CLASSES = ("bass", "drums", "pitched")
_SPARSEST = 4
"""A real user's marks may lie this many times as thinly as those on a section."""
Values = TypeVar("Values")


class Intent(NamedTuple, Generic[Values]):
    """What a user wants and says. They paint the first section, listen, and paint it again."""

    members: Values
    """``(sources, stems)``: which stems make up each source."""
    is_source: Values
    as_heard: Values
    """``(sources, sources)``: sums the hidden sources into the rest, and empties their rows."""
    class_weights: Values
    direction: Values
    """``(sources, bands, 3)``, and zero with no position."""
    pitch: Values
    """``(sources, frames)``: the `step_of` a pitch guide, zero in a rest, and -1 with none."""
    silence: Values
    """``(sources, frames)``."""
    boxes: Values
    """``(2, sources)``: how many say "here", in each round of painting."""
    denials: Values
    """The same for "not here"."""
    notes: Values
    """``(2, sources, frames)``: the `step_of` a note whose partials are marked, or zero."""
    is_firm: Values
    """``(2,)``: whether each round's marks are fixes."""
    fixes: Values
    """How many faults of what they hear are corrected in the second round."""
    may_say: Values
    """``(2, sources)``: whether such a correction may say "here", and "not here", of each."""
    unmarked_weight: Values


def guided_batch(corpus: Corpus, random: np.random.Generator, size: int, uses: int) -> Batch:
    """Mixtures of one sample rate, each with the `Intent` of another user for each use."""
    is_narrowband = random.random() < _NARROWBAND
    examples = []
    for _ in range(size):
        mixture = Mixture.draw(corpus, Studio(random, is_narrowband=is_narrowband))
        intents = [User(mixture, random).intent() for _ in range(uses)]
        by_field = zip(Intent._fields, zip(*intents, strict=True), strict=True)
        examples.append(_planes(mixture) | {k: np.array(v, np.float32) for k, v in by_field})
    return Batch.of(examples, size * SECTIONS * SECONDS, mixture.bands.stft.sample_rate)


def _planes(mixture: Mixture) -> dict[str, Array]:
    """The mixture and the right answers, with the bands filled up to the grain."""
    held = [_BACKING_CLASSES if s.kind == "backing" else [s.kind] for s in mixture.stems]
    classes = np.array([[name in names for name in CLASSES] for names in held])
    return {
        "features": padded_to_grain(mixture.features().astype(np.float16), (0,)),
        "power": padded_to_grain(mixture.power, (0,)),
        "stem_shares": padded_to_grain(padded(mixture.shares, 0, _STEMS, np.float16), (1,)),
        "stem_classes": padded(classes, 0, _STEMS),
    }


class User:
    """Decides once what to tell apart in a mixture, and which guides to give."""

    def __init__(self, mixture: Mixture, random: np.random.Generator) -> None:
        self._mixture = mixture
        self._random = random
        stems = mixture.stems
        classes = [stem.kind for stem in stems]
        grouping = Grouping.draw(classes, random, is_mono=mixture.is_mono)
        while len(grouping.groups) > SOURCES:
            grouping = Grouping.draw(classes, random, is_mono=mixture.is_mono)
        self._is_lone, self._hidden = grouping.is_lone, grouping.hidden
        self._kinds = [group.kind for group in grouping.groups]
        is_one_sound = sum(bool(group.stems) for group in grouping.groups) == 1
        self._boxes = random.choice([0] * (30 if is_one_sound else 7) + [1, 1, 1, 2, 2, 3, 4, 6])
        if self._boxes and random.random() < 0.45:
            described = 1 if self._is_lone else len(self._kinds)
            self._kinds[:described] = ["any"] * described
        is_unguided = len(set(self._kinds[: len(self._kinds) - self._hidden])) == 1
        self._has_pitches = random.random() < (0.5 if is_unguided and not self._boxes else 0.08)
        if is_unguided and not self._has_pitches:
            self._boxes = max(self._boxes, 1)
        self._fixes = 0
        if not is_one_sound and random.random() < (0.2 if self._boxes else 0.5):
            self._fixes = random.choice([1, 2, 3, 5, 8, 10, MOST_FIXES])
        if not is_unguided and (self._fixes or self._boxes > 1) and random.random() < 0.3:
            grouping.move_a_stem(random)
        self._is_unguided = is_unguided
        self._groups = [group.stems for group in grouping.groups]
        self._steps = np.stack([_true_steps([stems[n] for n in group]) for group in self._groups])
        self._is_described = (np.arange(len(self._groups)) == 0) | (not self._is_lone)

    def intent(self) -> Intent[Array]:
        random, count = self._random, len(self._groups)
        members = np.array([np.isin(np.arange(_STEMS), group) for group in self._groups])
        as_heard = np.diag(np.arange(SOURCES) < count - self._hidden)
        as_heard[count - self._hidden - 1, count - self._hidden : count] = True
        may_say = np.tile(as_heard.any(axis=1), (2, 1))
        if count - self._hidden == 2:  # "here" for one is "not here" for the other
            may_say[[(0,), (0,), (1,), (slice(None), 1)][random.integers(4)]] = False
        rounds = [self._round(boxes) for boxes in self._boxes_by_round()]
        boxes, denials, notes = (
            np.stack([_filled(x) for x in xs]) for xs in zip(*rounds, strict=True)
        )
        later_are_firm = random.random() < (0.7 if boxes[0].any() else 0.08)
        return Intent(
            members=_filled(members),
            is_source=_filled(np.ones(count)),
            as_heard=as_heard,
            class_weights=_filled(class_weights(self._kinds).T).T,
            direction=padded_to_grain(_filled(self._directions()), (1,)),
            pitch=_filled(self._tracked_steps() + 1) - 1,
            silence=_filled(self._pauses()),
            boxes=boxes,
            denials=denials,
            notes=notes,
            is_firm=np.array([random.random() < 0.08, later_are_firm]),
            fixes=np.array(self._fixes),
            may_say=may_say,
            unmarked_weight=np.array(UNMARKED_WEIGHT * _SPARSEST ** random.uniform(-0.2, 1)),
        )

    def _boxes_by_round(self) -> tuple[int, int]:
        random = self._random
        if not (self._fixes or self._is_unguided or random.random() < 0.3):
            return 0, self._boxes
        goes_on = self._boxes and not self._fixes and random.random() < 0.55
        return self._boxes, random.choice([1, 1, 2, 4]) if goes_on else 0

    def _round(self, boxes: int) -> tuple[Array, Array, Array]:
        """Each source's boxes, denials and note. A note takes the place of a box."""
        random, count = self._random, len(self._groups)
        is_thorough = self._is_lone or random.random() < 0.75
        is_painted = self._is_described & (is_thorough | (random.random(count) < 0.5)) & (boxes > 0)
        has_note = is_painted & self._steps.any(axis=1) & (random.random(count) < 0.2)
        frames = np.arange(FRAMES // SECTIONS)
        distance = np.abs(frames - random.integers(len(frames), size=(count, 1)))
        during = has_note[:, None] & (distance < random.integers(4, 25, (count, 1)))
        denials = is_painted * (random.random(count) < 0.12) * MOST_DENIALS // 2
        return boxes * is_painted - has_note, denials, self._steps[:, frames] * during

    def _tracked_steps(self) -> Array:
        """Pitches as a tracker gives them: slightly off, with dropped frames, or not at all."""
        random, steps = self._random, self._steps
        is_kept = (steps > 0) & (random.random(steps.shape) > 0.03)
        tracked = (steps + np.rint(random.normal(0, 0.6, steps.shape))) * is_kept
        is_given = self._is_described & steps.any(axis=1) & (random.random(len(steps)) < 0.9)
        return np.where(self._has_pitches & is_given[:, None], tracked, -1)

    def _pauses(self) -> Array:
        """Each source's pauses, at least 11 frames long and 20 dB down, if they give any."""
        pauses = np.zeros(self._steps.shape)
        for source in np.flatnonzero(self._is_described * (self._random.random() < 0.25)):
            energy = self._mixture.envelopes[self._groups[source]].sum(axis=0)
            quiet = np.convolve(energy < 0.01 * energy.mean(), np.ones(11), "same") > 10.5
            pauses[source] = np.convolve(quiet, np.ones(9), "same") > 0.5
        return pauses

    def _directions(self) -> Array:
        """Roughly that of each source's loudest stem, if they say."""
        mixture, random = self._mixture, self._random
        directions = np.zeros((len(self._groups), len(mixture.bands), 3))
        energies = mixture.envelopes.sum(axis=1)
        is_placed = not mixture.is_mono and random.random() < 0.35
        for source in np.flatnonzero(self._is_described * is_placed):
            true = Position(0)
            if group := self._groups[source]:
                true = mixture.stems[group[energies[group].argmax()]].position
            clicked = Position(true.pan + random.normal(0, 0.03), true.delay_ms)
            directions[source] = direction_of(clicked, mixture.bands)
        return directions


def _filled(rows: Array) -> Array:
    return padded(rows, 0, SOURCES)


def _true_steps(stems: list[Stem]) -> Array:
    """``(frames,)``: the `step_of` the pitch, if the source is a single stem, and else zero."""
    return step_of(stems[0].pitch if len(stems) == 1 else np.zeros(FRAMES))
