"""Random recordings with their guides and true stems, for the product to separate."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import soxr
import torch
from msgspec import structs

import unweave
from scripts.training.corpus.banks import LENGTH, RATE, Corpus
from scripts.training.draws import Draws
from scripts.training.mixing.arrangement import Arrangement
from scripts.training.mixing.location import Location
from scripts.training.mixing.mixtures import Mixture, true_share
from scripts.training.mixing.studio import SECTIONS, Studio
from scripts.training.mixing.unwanted_sounds import SoundPicker, unit
from scripts.training.strokes import Boxes, Painter
from unweave.arrays import Array, best_pairs, padded
from unweave.guidance.hidden import USUAL_KINDS
from unweave.project import Box, PassingSound, SteadyNoise
from unweave.removal.masks import samples_of

_BOXES = 6
_CLICKS = 3
_FIXES = 10
_ROOM_RATE = 16000
_LEAST_ERROR = 1e-3
"""So that one perfect stem does not outweigh a row."""
_FAINTEST = 0.01
"""A stem with less of the mixture's energy is not scored."""


@dataclass(frozen=True, eq=False)
class Case:
    """The arguments of `unweave.separate_samples`, and the true stems of those that are scored."""

    samples: Array
    sample_rate: int
    sources: list[dict[str, Any]]
    truth: dict[str, Array]
    removals: tuple[Any, ...] = ()

    scored: slice = field(default_factory=lambda: slice(None))
    """The samples that count."""
    is_blind: bool = False
    """Whether any stem may be any source's."""

    def stems(self, **settings: Any) -> dict[str, Array]:
        with warnings.catch_warnings(action="ignore", category=unweave.UnweaveWarning):
            return unweave.separate_samples(
                self.samples,
                self.sample_rate,
                self.sources,
                settings=settings,
                removals=self.removals,
            ).stems

    def score(self, **settings: Any) -> float:
        stems = self.stems(**settings)
        if self.is_blind:
            names, found = list(self.truth), list(stems.values())
            products = [[np.vdot(true, stem) for stem in found] for true in self.truth.values()]
            stems = {names[row]: found[column] for row, column in best_pairs(np.array(products))}
        errors = [
            ((true - stems[name])[self.scored] ** 2).sum() / (true[self.scored] ** 2).sum()
            for name, true in self.truth.items()
        ]
        return float(-10 * np.log10(np.maximum(errors, _LEAST_ERROR)).mean())


def guided(
    scene: str, guide: str, corpus: Corpus, random: np.random.Generator, *, mono: bool = False
) -> Case:
    """A mixture with its sources `named`, `painted`, `clicked`, `begun` on the first section,
    given their `pitch` or `placed`; or with one that is painted and `lone`, or that has no kind and
    gets a hint and then fixes, `stepwise`."""
    return _guided(scene, guide, corpus, random, mono=mono)[0]


def mended(scene: str, corpus: Corpus, random: np.random.Generator) -> Case:
    """A song with fixes on the worst faults of its first section. Only the second counts."""
    case, mixture = _guided(scene, "named", corpus, random, mono=False)
    half = len(mixture.times) // 2
    scored = slice(len(case.samples) // 2, None)
    least = _FAINTEST * (case.samples[scored] ** 2).sum()
    if len(case.truth) < len(case.sources) or any(
        (true[scored] ** 2).sum() <= least for true in case.truth.values()
    ):
        return mended(scene, corpus, random)

    def shares(stems: dict[str, Array]) -> Array:
        spectra = (mixture.bands.stft.analyse(x, slice(0, half)) for x in stems.values())
        known = (mixture.spectrum[..., :half].copy(), mixture.bands, mixture.power[:, :half])
        return np.stack([true_share(spectrum, *known) for spectrum in spectra])

    heard, true = (torch.from_numpy(shares(x))[None] for x in (case.stems(), case.truth))
    may_say = torch.ones(1, 2, len(case.sources))
    fixes = _painter(mixture, random, half).fixes(heard, true, may_say, _FIXES)
    sources = [
        {**source, "marks": _marks(mixture, fixes, index, firm=True)}
        for index, source in enumerate(case.sources)
    ]
    return replace(case, sources=sources, scored=scored)


def alone(corpus: Corpus, random: np.random.Generator) -> Case:
    """Karaoke of a voice with no backing, or of a band with no voice."""
    mixture = Mixture.draw(corpus, Studio(random, str(random.choice(["band", "record"]))))
    name = str(random.choice(["vocals", "backing"]))
    kept = [
        n for n, stem in enumerate(mixture.stems) if (stem.kind == "voice") == (name == "vocals")
    ]
    if not kept:
        return alone(corpus, random)
    samples = _samples(mixture, kept)
    sources = [{"name": "vocals", "kind": "voice"}, {"name": "backing"}]
    return Case(samples, mixture.bands.stft.sample_rate, sources, {name: samples})


def in_a_room(corpus: Corpus, random: np.random.Generator) -> Case:
    """Painted talkers or players around two microphones, by the image method. The rooms of the
    `Studio` are those that the network knows, and flatter it."""
    import pyroomacoustics  # the tests of training do without it

    song = Arrangement(corpus, random, narrowband=True, sections=SECTIONS)
    parts = song.parts("room")
    size = random.uniform([4, 4, 2.5], [7, 7, 3.5])
    absorption, order = pyroomacoustics.inverse_sabine(random.uniform(0.16, 0.5), size)
    walls = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size, _ROOM_RATE, materials=walls, max_order=min(order, 40))
    half = np.array([random.choice([0.025, 0.04, 0.08, 0.3]), 0, 0])
    room.add_microphone_array(np.stack([size / 2 - half, size / 2 + half], axis=1))
    angles = np.linspace(0.5, np.pi - 0.5, len(parts)) + random.normal(0, 0.15, len(parts))
    for part, angle in zip(parts, random.permutation(angles), strict=True):
        dry = unit(soxr.resample(part.samples.mean(axis=1), RATE, _ROOM_RATE))
        offset = random.uniform(1, 1.8) * np.array([np.cos(angle), np.sin(angle), 0.1])
        room.add_source(size / 2 + offset, signal=dry)
    images = room.simulate(return_premix=True)[..., : 10 * _ROOM_RATE].astype(np.float32)
    truth = {f"{part.kind} {n}": 0.02 * images[n].T for n, part in enumerate(parts)}
    mixture = Mixture.of_samples(list(truth.values()), _ROOM_RATE)
    sources = [
        {
            "name": name,
            "kind": "speech" if part.name == "speech" else part.kind,
            "marks": hints_on(mixture, share, random),
        }
        for name, part, share in zip(truth, parts, mixture.shares, strict=True)
    ]
    samples = np.sum(list(truth.values()), axis=0)
    truth = {name: x for name, x in truth.items() if (x**2).sum() > _FAINTEST * (samples**2).sum()}
    return Case(samples, _ROOM_RATE, sources, truth)


def _guided(
    scene: str, guide: str, corpus: Corpus, random: np.random.Generator, *, mono: bool
) -> tuple[Case, Mixture]:
    """In a band, the pitched instruments are one source."""
    mixture = Mixture.draw(corpus, Studio(random, scene, mono=mono))
    groups: dict[str, list[int]] = {}
    for index, stem in enumerate(mixture.stems):
        name = f"{stem.kind} {index}"
        if scene in ("band", "record"):
            name = stem.kind if stem.kind in USUAL_KINDS else "other"
        elif scene == "speech":
            name = "speech" if stem.kind == "voice" else "background"
        groups.setdefault(name, []).append(index)
    truth = {name: _samples(mixture, group) for name, group in groups.items()}
    samples = np.sum(list(truth.values()), axis=0)
    truth = {name: x for name, x in truth.items() if (x**2).sum() > _FAINTEST * (samples**2).sum()}
    sources = [_source(mixture, name, group, guide, random) for name, group in groups.items()]
    if guide in ("lone", "stepwise"):
        name = str(random.choice(list(truth)))
        sources = [source for source in sources if source["name"] == name]
        truth = {name: truth[name]}
    if len(groups) < 2 or len(truth) < min(len(sources), 2):
        return _guided(scene, guide, corpus, random, mono=mono)
    return Case(samples, mixture.bands.stft.sample_rate, sources, truth), mixture


def _samples(mixture: Mixture, stems: list[int]) -> Array:
    stft = mixture.bands.stft
    whole = slice(0, round(mixture.times[-1] * stft.sample_rate))
    return samples_of(np.sum([mixture.stems[n].image for n in stems], 0), stft, whole)


def _painter(mixture: Mixture, random: np.random.Generator, frames: int | None = None) -> Painter:
    """For the whole mixture, or for its first so many frames."""
    power = torch.from_numpy(mixture.power[None, :, :frames])
    draws = Draws(int(random.integers(2**31)), power.device)
    return Painter(torch.tensor(mixture.bands.frequencies, dtype=torch.float32), power, draws)


def hints_on(
    mixture: Mixture, share: Array, random: np.random.Generator, frames: int | None = None
) -> list[Box]:
    shares = torch.from_numpy(share[None, None, :, :frames])
    return _marks(mixture, _painter(mixture, random, frames).hints(shares, _BOXES), 0)


def _marks(mixture: Mixture, boxes: Boxes, source: int, *, firm: bool = False) -> list[Box]:
    """A source's boxes, but for those that are empty."""
    hertz, hop_s = mixture.bands.edges, mixture.bands.stft.hop_s
    bands, frames, says = (each[0, source].tolist() for each in vars(boxes).values())
    return [
        Box(
            ((start - 0.5) * hop_s * (start > 0), (stop - 0.5) * hop_s),
            (hertz[low], hertz[high]),
            says="here" if sign > 0 else "not here",
            firm=firm,
        )
        for (low, high), (start, stop), sign in zip(bands, frames, says, strict=True)
        if sign and low < high and start < stop
    ]


def _source(
    mixture: Mixture, name: str, group: list[int], guide: str, random: np.random.Generator
) -> dict[str, Any]:
    kind = name.split()[0]
    source: dict[str, Any] = {
        "name": name,
        "kind": "any" if kind in ("other", "background") else kind,
    }
    stem = mixture.stems[group[0]]
    if guide in ("painted", "lone", "stepwise", "begun"):
        frames = len(mixture.times) // 2 if guide == "begun" else None
        source["marks"] = hints_on(mixture, mixture.shares[group].sum(axis=0), random, frames)
    if guide == "stepwise":
        source["kind"] = "instrument"
        source["marks"][1:] = [structs.replace(box, firm=True) for box in source["marks"][1:]]
    if guide == "pitch" and stem.pitch.any():
        source["pitch"] = {"points": np.stack([mixture.times, stem.pitch], axis=1)}
    if guide == "clicked" and len(group) == 1 and stem.pitch.any():
        clicked = random.choice(np.flatnonzero(stem.pitch), _CLICKS)
        source["notes"] = [{"at": [mixture.times[n], float(stem.pitch[n])]} for n in clicked]
    if guide == "placed":
        pan = np.clip(stem.position.pan + random.normal(0, 0.02), -1, 1)
        return {"name": name, "position": {"pan": pan}}
    return source


def on_location(
    background: str, corpus: Corpus, random: np.random.Generator, *, guide: str = "named"
) -> Case:
    """Talk over a background of `Location`, or over none. With `stereo`, the two reach spaced
    microphones differently."""
    location = Location(corpus, random, LENGTH)
    talk = location.talk()
    noise = location.background(background) if background else 0 * talk
    sounds = [talk, noise * talk.std() * 10 ** (-random.normal(4, 5) / 20)]
    images = [location.in_stereo(x) if guide == "stereo" else x[:, None] for x in sounds]
    rate = int(random.choice([16000, 16000, 48000]))
    speech, rest = (soxr.resample(0.05 * image, RATE, rate) for image in images)
    truth = {"speech": speech, "background": rest}
    sources: list[dict[str, Any]] = [{"name": "speech", "kind": "speech"}, {"name": "background"}]
    if guide == "painted":
        mixture = Mixture.of_samples(list(truth.values()), rate)
        for source, share in zip(sources, mixture.shares, strict=True):
            source["marks"] = hints_on(mixture, share, random)
    return Case(speech + rest, rate, sources, truth if background else {"speech": speech})


def with_a_sound(corpus: Corpus, random: np.random.Generator, *, as_source: bool = False) -> Case:
    """A passing sound that is selected, to be removed or to be a source beside `rest`."""
    picker = SoundPicker(corpus, random)
    programme, rate = picker.programme()
    sound = picker.passing_sound()
    start = int(random.integers(RATE // 2, LENGTH - len(sound) - RATE // 2))
    marks = (picker.selection(sound, start / RATE),)
    unwanted = padded(sound, -start, LENGTH) * 10 ** random.normal(0, 0.2)
    if as_source:
        return _spoiled(programme, unwanted, rate, [{"name": "removed", "marks": marks}], ())
    return _spoiled(programme, unwanted, rate, [], (PassingSound(marks),))


def over_speech(corpus: Corpus, random: np.random.Generator) -> Case:
    """A passing sound over talk, which is selected to be removed."""
    picker = SoundPicker(corpus, random)
    sound = picker.passing_sound()
    start = int(random.integers(RATE // 2, LENGTH - len(sound) - RATE // 2))
    removal = PassingSound((picker.selection(sound, start / RATE),))
    unwanted = padded(sound, -start, LENGTH) * 10 ** random.normal(0, 0.3)
    return _spoiled(unit(Location(corpus, random, LENGTH).talk()), unwanted, 16000, [], (removal,))


def with_noise(corpus: Corpus, random: np.random.Generator, *, is_learned: bool) -> Case:
    """Steady noise, which is alone for the first second."""
    picker = SoundPicker(corpus, random)
    programme, rate = picker.programme()
    noise = picker.steady_noise(RATE + LENGTH) * 10 ** (-random.uniform(0, 15) / 20)
    removal = SteadyNoise((0, 1) if is_learned else None)
    return _spoiled(np.pad(programme, (RATE, 0)), noise, rate, [], (removal,))


def _spoiled(
    programme: Array,
    unwanted: Array,
    rate: int,
    sources: list[dict[str, Any]],
    removals: tuple[Any, ...],
) -> Case:
    kept, removed = (soxr.resample(0.05 * x, RATE, rate)[:, None] for x in (programme, unwanted))
    return Case(kept + removed, rate, sources, {"rest": kept, "removed": removed}, removals)
