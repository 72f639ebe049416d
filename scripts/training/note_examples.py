"""Training examples for the notes network, and its loss."""

import numpy as np
import scipy.signal
import soxr
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.batches import Batch
from scripts.training.corpus.banks import FRAME_S, LENGTH, RATE, SECONDS, Corpus
from scripts.training.mixing.recital import SCENES, Recital, Track
from unweave.arrays import Array
from unweave.networks import note_cues as cues
from unweave.networks.note_cues import CLASSES, HOP_S, KEYS, LOWEST_KEY, STEPS

_FRAMES = round(SECONDS / HOP_S)
_MOST_NOTES = 160
"""Of an example, whose timbres are compared."""
_PITCH_SPREAD = 0.25
"""The standard deviation of a pitch's target, in semitones."""
_ONSET = (0.5, 1, 0.5)
_ONSET_WEIGHT = 3
_TRAITS_WEIGHT = 0.25
_SHARPNESS = 8
_EVEN_ODDS = 0.5
"""Two notes are of one player with a logit of `_SHARPNESS` times their cosine less this."""


def note_batch(corpus: Corpus, random: np.random.Generator, size: int, uses: int) -> Batch:
    return Batch.of([_example(corpus, random) for _ in range(size)], size * SECONDS)


def _example(corpus: Corpus, random: np.random.Generator) -> dict[str, Array]:
    recital = Recital(corpus, random)
    tracks = recital.tracks(str(random.choice(list(SCENES), p=list(SCENES.values()))))
    dry = np.sum([track.samples for track in tracks], axis=0)
    heard = scipy.signal.oaconvolve(dry, recital.response())[:LENGTH]
    samples = soxr.resample(heard, RATE, cues.RATE)
    if random.random() < 0.1:
        narrow = scipy.signal.butter(6, random.uniform(2000, 6000), fs=cues.RATE, output="sos")
        samples = scipy.signal.sosfilt(narrow, samples)
    hiss = random.standard_normal(len(samples)) * samples.std() * 10 ** random.uniform(-4, -1.3)
    powers = cues.note_powers((samples + hiss)[:, None], slice(0, _FRAMES))
    return {"levels": cues.note_cues(powers)} | _labels(tracks)


def _labels(tracks: list[Track]) -> dict[str, Array]:
    """The targets of the pitches and onsets; at each key and frame the number of its note, from
    one; and each of those notes' class and player."""
    pitches = np.zeros((KEYS * STEPS, _FRAMES), np.float32)
    onsets = np.zeros((KEYS, _FRAMES + 2), np.float32)
    numbers = np.zeros((KEYS, _FRAMES), np.int64)
    owners = np.full((_MOST_NOTES + 1, 2), -1)
    notes = [(player, note) for player, track in enumerate(tracks) for note in track.notes]
    counted = np.linspace(0, min(len(notes), _MOST_NOTES), len(notes) + 1)[1:].round().astype(int)
    for (player, note), number in zip(notes, counted, strict=True):
        frames = np.arange(round(note.start_s / HOP_S), min(round(note.stop_s / HOP_S), _FRAMES))
        curve = np.interp(
            (frames * HOP_S - note.start_s) / FRAME_S, range(len(note.keys)), note.keys
        )
        if (
            not len(frames)
            or curve.min() < LOWEST_KEY - 0.5
            or curve.max() >= LOWEST_KEY + KEYS - 0.5
        ):
            continue
        during = slice(frames[0], frames[-1] + 1)
        distance = (cues.bin_keys(KEYS * STEPS)[:, None] - curve) / _PITCH_SPREAD
        pitches[:, during] = np.maximum(
            pitches[:, during], np.exp(-0.5 * distance.clip(-6, 6) ** 2)
        )
        key = np.median(curve[:4])
        near = np.clip(1.5 - 1.5 * np.abs(np.arange(KEYS) + LOWEST_KEY - key), 0, 1)
        onsets[:, frames[0] : frames[0] + len(_ONSET)] += np.outer(near, _ONSET)
        if number and owners[number, 0] < 0:
            numbers[np.rint(curve).astype(int) - LOWEST_KEY, frames] = number
            owners[number] = CLASSES.index(tracks[player].kind), player
    by_key = pitches.reshape(KEYS, STEPS, _FRAMES).swapaxes(0, 1)
    targets = np.concatenate([by_key, onsets[None, :, 1:-1].clip(max=1)])
    return {"targets": targets, "numbers": numbers, "owners": owners}


def note_loss(networks: nn.ModuleDict, batch: Batch, precision: torch.dtype) -> Tensor:
    """The cross-entropies of the pitches and onsets in a frame, of each note's class, and of
    whether two notes are of one player."""
    pitches, traits = networks["notes"](batch.tensors["levels"].to(precision))
    targets = batch.tensors["targets"]
    errors = functional.binary_cross_entropy_with_logits(pitches, targets, reduction="none")
    of_pitches = (errors[:, :STEPS].sum() + _ONSET_WEIGHT * errors[:, STEPS].sum()) / _FRAMES
    of_traits = [
        _traits_loss(*each)
        for each in zip(traits, batch.tensors["numbers"], batch.tensors["owners"], strict=True)
    ]
    return (of_pitches + _TRAITS_WEIGHT * torch.stack(of_traits).sum()) / len(batch)


def _traits_loss(traits: Tensor, numbers: Tensor, owners: Tensor) -> Tensor:
    is_in_a_note = numbers > 0
    points, numbers = traits.permute(1, 2, 0)[is_in_a_note], numbers[is_in_a_note]
    classes, players = owners.T
    logits, timbres = points.split([len(CLASSES), cues.TIMBRE_SIZE], 1)
    of_classes = functional.cross_entropy(logits, classes[numbers], reduction="sum") / _FRAMES
    sums = timbres.new_zeros(len(owners), cues.TIMBRE_SIZE).index_add(0, numbers, timbres)
    directions = functional.normalize(sums, dim=1, eps=1e-3)
    sizes = torch.bincount(numbers, minlength=len(owners)).clip(max=40).float()
    weights = torch.outer(sizes, sizes).fill_diagonal_(0)
    of_pairs = functional.binary_cross_entropy_with_logits(
        _SHARPNESS * (directions @ directions.T - _EVEN_ODDS),
        (players[:, None] == players).float(),
        weights / (weights.sum() + 1),
        reduction="sum",
    )
    return of_classes + 12 * of_pairs
