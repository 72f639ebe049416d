"""Following parts through a piece: which of its notes belong together.

Each note has a chance of being in each part. It draws to the part whose register, timbre and place
it shares. In a line, it also draws to the notes that lead to it and from it, and shuns those that
sound with it, and lines seldom cross. The chances are found by mean-field annealing.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.special import logit

from unweave.arrays import Array, best_pairs, softmax
from unweave.events.notes.note import SURE_CHANCE, NoteTable
from unweave.networks.note_cues import CLASSES, HOP_S

SURE = 30.0
"""The log odds of what the user has said of one note."""
MOST_SPARE = 6
_CLUSTERINGS = 4
_ROUNDS = 24
_LONGEST_REST_S = 0.6
_PAN_SPREAD = 0.2
_SLUR_S = 0.1
"""Notes of one line may overlap by so much, as one rings on."""
_GIVEN_NOTES = 4
"""In learning what a part is like, a note that the user gave to it counts for so many."""
_CHORDS = CLASSES.index("chords")


@dataclass(frozen=True)
class Weights:
    """What each clue counts for, in log odds. They were chosen on the validation set."""

    register: float = 0.85
    timbre: float = 7.5
    classes: float = 1.0
    place: float = 2.0
    succession: float = 1.8
    leap_keys: float = 7.0
    gap_s: float = 0.2
    overlap: float = 8.5
    crossing: float = 1.0
    chance: float = 2.5
    """Of the network's own log odds that it is a note."""
    playing: float = 4.5
    """For being in a line rather than in none, as players seldom rest."""
    unison: float = 0.17
    """The chance that a second player has the same note."""
    chords: float = 0.35
    """The share of a part's notes that must sound like those of chords, for it to be no line."""
    inertia: float = 6.0
    """For a source to keep the part that it was heard with. One note's fix gives at most 4."""
    first_temperature: float = 3.0
    mending_temperature: float = 1.0
    """The first one after fixes, which is too low for the parts to be found anew."""
    last_temperature: float = 0.5


WEIGHTS = Weights()


def polyphony(notes: NoteTable) -> float:
    """How many notes sound at once, in the fuller moments of a piece."""
    counts = _counts(notes.sure())
    return float(np.percentile(counts[counts > 0], 75)) if counts.any() else 0.0


def follow_parts(
    notes: NoteTable, said: Array, *, spare: int = 0, mended: Array | None = None
) -> Array:
    """``(2, notes)``: the index of each note's part, and that of a second which plays it in unison.
    Either is -1 if there is none.

    ``said`` is ``(notes, parts)``: the log odds by what the user said. So many ``spare`` parts
    come after those, and explain the notes that nobody asked for. Parts of which nothing is said
    run from high to low.

    ``mended`` are further odds, by fixes. Those were made on hearing the parts, so the parts go on
    from what was heard.
    """
    count = said.shape[1] + spare
    if not (len(notes) and count):
        return np.full((2, len(notes)), -1)
    field = _Field(notes, WEIGHTS, has_spare_parts=bool(spare))
    said = np.pad(said, ((0, 0), (0, spare)))
    unsaid = np.zeros((2 * len(notes), count))
    by_rank, worth = field.settled(field.by_rank(count), unsaid)
    is_doubled = by_rank[1::2, -1] < 0.5
    of_twins = _with_twins(said, is_doubled)
    if said.any():
        by_rank, worth = field.settled(_matched(by_rank, said, inertia=0), of_twins)
    by_sound, other_worth = field.settled(field.by_sound(of_twins), of_twins)
    chances = by_rank if worth >= other_worth else by_sound
    if mended is not None and mended.any():
        said = said + np.pad(mended, ((0, 0), (0, spare)))
        heard = _matched(chances, said, inertia=WEIGHTS.inertia)
        chances, _ = field.settled(heard, _with_twins(said, is_doubled), is_mending=True)
    parts = chances.argmax(axis=1)
    first, second = np.where(parts < count, parts, -1).reshape(-1, 2).T
    first = np.where(first < 0, second, first)
    return np.stack([first, np.where(second == first, -1, second)])


def _matched(chances: Array, said: Array, *, inertia: float) -> Array:
    """The chances, with the parts in the order that agrees best with what was said."""
    count = said.shape[1]
    agreement = said.clip(-4, 4).T @ chances[::2, :-1]
    in_order = inertia * np.eye(count) - 1e-3 * np.subtract.outer(range(count), range(count)) ** 2
    return chances[:, [*(column for _, column in best_pairs(agreement + in_order)), -1]]


def _with_twins(said: Array, is_doubled: Array) -> Array:
    """What is said of each note and then of its twin. A note that the user gives to one part is
    its alone, unless it `is_doubled` whatever they say. If they give it to two, each gets one."""
    is_given = said >= SURE
    is_second = is_given & (is_given.cumsum(axis=1) > 1)
    of_given = np.where(is_second, SURE, -SURE * ~is_doubled[:, None])
    of_twins = np.where(is_given.any(axis=1, keepdims=True), of_given, said.clip(max=0))
    return np.stack([said * ~is_second, of_twins], axis=1).reshape(-1, said.shape[1])


def blind_lines(notes: NoteTable) -> Array:
    """The index of each note's part, of as many as there seem to be."""
    count = int(np.clip(round(polyphony(notes)), 1, MOST_SPARE))
    return np.asarray(follow_parts(notes, np.zeros((len(notes), 0)), spare=count)[0])


class _Field:
    """The ties between one piece's notes. Each is followed by a doubtful twin, for a unison."""

    def __init__(self, notes: NoteTable, weights: Weights, *, has_spare_parts: bool) -> None:
        self._weights = weights
        self._has_spare_parts = has_spare_parts
        self._polyphony = polyphony(notes)
        names = ("timbre", "classes", "pan", "chance")
        columns = (notes.keys, notes.starts, notes.stops, *map(notes.column, names))
        keys, starts, stops, self._timbres, self._classes, self._pans, self._sureness = (
            column.repeat(2, axis=0) for column in columns
        )
        self._keys = keys
        self._sureness[1::2] *= weights.unison
        self._real = self._sureness.clip(0.2, 0.6) / 0.4 - 0.5
        """Each note's chance at the start."""
        lengths = stops - starts
        self._sizes = np.sqrt(np.minimum(lengths, 1) / 0.4)
        earlier, later = _neighbours(starts, stops)
        gaps, leaps = starts[later] - stops[earlier], keys[later] - keys[earlier]
        shared = np.minimum(-gaps, lengths[later]) - _SLUR_S * (lengths[later] > -gaps)
        overlap = np.clip(shared / np.minimum(lengths[earlier], lengths[later]).clip(max=0.4), 0, 1)
        succession = np.exp(-np.abs(gaps) / weights.gap_s - np.abs(leaps) / weights.leap_keys)

        def matrix(values: Array) -> scipy.sparse.csr_array:
            kept = values > 0.01
            pairs = (earlier[kept], later[kept])
            return scipy.sparse.csr_array((values[kept], pairs), shape=(len(keys),) * 2)

        def both_ways(forwards: Array, backwards: Array) -> scipy.sparse.csr_array:
            return scipy.sparse.csr_array(matrix(forwards) + matrix(backwards).T)

        succession *= 1 - overlap
        self._leads_to, self._follows = matrix(succession), both_ways(0 * gaps, succession)
        self._lies_above = both_ways(overlap * (leaps < 0), overlap * (leaps > 0))
        self._lies_below = both_ways(overlap * (leaps > 0), overlap * (leaps < 0))
        self._sounds_with = both_ways(overlap, overlap)

    def by_rank(self, count: int) -> Array:
        """A start: each note's place among those that sound with it, and in the whole range."""
        real = self._real
        over, under = self._lies_below @ real, self._lies_above @ real
        order = np.argsort(-self._keys)
        quantile = (np.cumsum(real[order]) - real[order] / 2)[np.argsort(order)] / (
            real.sum() + 1e-9
        )
        place = count * (over + quantile) / (over + under + 1)
        chances = softmax(-2 * (place[:, None] - 0.5 - np.arange(count)) ** 2, axis=1)
        return np.column_stack([chances * real[:, None], 1 - real])

    def by_sound(self, said: Array) -> Array:
        """A start: clusters of timbre and place, around the notes that the user gave to a part, or
        else around those that are least like all before. Those run from high to low."""
        traits = np.column_stack([self._timbres, self._classes, 2 * self._pans, self._keys / 24])
        sizes, given = self._sizes * self._real + 1e-9, np.clip(said / 4, 0, 1) * _GIVEN_NOTES
        is_free = ~given.any(axis=0)
        centres = given.T @ traits / (given.sum(axis=0)[:, None] + 1e-9)

        def distances() -> Array:
            return np.asarray(((traits[:, None] - centres) ** 2).sum(axis=2))

        is_placed = np.array(~is_free)
        for part in np.flatnonzero(is_free):
            novelty = distances()[:, is_placed].min(axis=1, initial=10) * sizes
            centres[part], is_placed[part] = traits[novelty.argmax()], True
        for _ in range(_CLUSTERINGS):
            members = (softmax(-8 * distances(), axis=1) + given) * sizes[:, None]
            centres = members.T @ traits / (members.sum(axis=0)[:, None] + 1e-12)
        centres[is_free] = centres[is_free][np.argsort(-centres[is_free, -1])]
        chances = softmax(-8 * distances(), axis=1) * self._real[:, None]
        return np.column_stack([chances, 1 - self._real])

    def settled(
        self, chances: Array, said: Array, *, is_mending: bool = False
    ) -> tuple[Array, float]:
        """``(notes, parts + 1)`` chances, of which the last is that of being in none; and the sum
        of their log odds, by which starts are compared."""
        weights = self._weights
        real = weights.chance * logit(self._sureness.clip(0.01, 0.95))
        given = _GIVEN_NOTES * np.clip(said / 4, 0, 1)
        first = weights.mending_temperature if is_mending else weights.first_temperature
        for temperature in np.geomspace(first, weights.last_temperature, _ROUNDS):
            members = (chances[:, :-1] + given) * (self._sizes * self._sureness)[:, None] + 1e-6
            members /= members.sum(axis=0)
            lines = self._lines(members, said)
            ties = self._ties(chances[:, :-1], self._keys @ members) * lines
            of_chords = np.where(self._sureness < SURE_CHANCE, -SURE, weights.succession)[:, None]
            playing = (weights.playing + of_chords * ~lines) * self._sizes[:, None]
            odds = self._likeness(members) + ties + playing + said
            odds = np.column_stack([odds, -real * self._sizes])
            chances = (chances + softmax(odds / temperature, axis=1)) / 2
        return chances, float(np.sum(chances * odds) - np.sum(chances[:, :-1] * ties) / 2)

    def _likeness(self, members: Array) -> Array:
        """``(notes, parts)`` log odds, which are zero for a note that is just like a part."""
        weights = self._weights
        keys = self._keys[:, None] - self._keys @ members
        pans = self._pans[:, None] - self._pans @ members
        key_variances = (keys**2 * members).sum(axis=0) + 9
        timbres = self._timbres.T @ members
        timbres /= np.linalg.norm(timbres, axis=0) + 1e-9
        costs = (
            weights.register * (keys**2 / key_variances + np.log(key_variances / 9))
            + weights.place * np.log1p((pans / _PAN_SPREAD) ** 2)
            + weights.timbre * (1 - self._timbres @ timbres)
            - weights.classes * np.log(self._classes @ (self._classes.T @ members) + 0.05)
        )
        return np.asarray(-costs * self._sizes[:, None])

    def _ties(self, chances: Array, registers: Array) -> Array:
        """``(notes, parts)`` log odds by each note's neighbours, if the parts are lines."""
        weights = self._weights
        is_higher = np.tanh(np.subtract.outer(registers, registers) / 3).clip(0)
        crossings = self._lies_above @ chances @ is_higher
        crossings += self._lies_below @ chances @ is_higher.T
        neighbours = sum((each @ chances).clip(max=1) for each in (self._leads_to, self._follows))
        clashes = self._sounds_with @ chances
        return np.asarray(
            weights.succession * neighbours
            - weights.overlap * clashes
            - weights.crossing * crossings
        )

    def _lines(self, members: Array, said: Array) -> Array:
        """``(parts,)``: whether each is a line. If there are enough for every voice, all are."""
        chordness = self._classes[:, _CHORDS] @ members
        are_chords = chordness > self._weights.chords
        if not self._has_spare_parts:
            too_few = len(chordness) < self._polyphony - 0.5
            are_chords = (are_chords | (chordness == chordness.max())) & too_few
        given = (said >= SURE).astype(float)
        return np.asarray(~are_chords & ((self._sounds_with @ given * given).max(axis=0) < 0.9))


def _neighbours(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The indices of each pair of notes that overlap or nearly do, by their starts."""
    counts = np.searchsorted(starts, stops + _LONGEST_REST_S) - np.arange(len(starts)) - 1
    earlier = np.repeat(np.arange(len(starts)), counts)
    return earlier, earlier + 1 + np.arange(len(earlier)) - np.repeat(
        counts.cumsum() - counts, counts
    )


def _counts(notes: NoteTable) -> Array:
    """How many notes sound in each frame."""
    times = np.arange(0, notes.stops.max(initial=0), HOP_S)
    return np.searchsorted(notes.starts, times) - np.searchsorted(np.sort(notes.stops), times)
