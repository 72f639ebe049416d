"""Which recordings the corpus is made of, and which of them are held out for validation.

docs/training.md says where to get them. Whatever the product is measured on is left out.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import soxr

from scripts.training.corpus.banks import RATE
from unweave.arrays import Array
from unweave.audio.decode import decode

Item = TypeVar("Item")
_REMIXED_SONGS = ("3.Sodium", "4.Potassium", "5.Rubidium", "7.Francium")
_REMIXED_PARTS = {
    "VOX": "voice",
    "PAD . BASS": "backing",
    "BASS": "bass",
    "MICROCOSM|MINILOGUE|PLUCK|STABS|KEYS|MALLET|MELODY|SINE": "keys",
    "SWEEP|RISE|SLIDE|TRANSISTION|TEXTURE|^BUILD$": "noise",
    "": "drums",
}
"""The part of a stem is that of the first pattern that its name matches."""
_FRETS = Path("/usr/share/games/fretsonfire/data/songs")
_FRETS_SONGS = (
    "muldjord/chaos_god",
    "muldjord/internal_degeneration",
    "muldjord/mutilated_mime",
    "sectoid/Escape from chaosland",
    "sectoid/War of freedom",
)
_SONIC_PI = Path("/usr/share/sonic-pi/samples")
_MEASURED_SOUNDS = ("3-", "1-40730-A", "2-96460-A")
_AMBIENCES = ("birds", "boat", "city", "rain", "storm", "train", "waves", "wind")
_STEADY = "Rain|Sea|Helicopter|Chainsaw|Fire|boat|city|rain|train|wind"
_MUSIC = (Path("/usr/share/games/singularity/music"), Path("/usr/share/hyperrogue/music"))
_HELD_OUT_SONGS = ("7.Francium", "War of freedom", "mutilated_mime")
_HELD_OUT_PROGRAMS = {4, 16, 25, 29, 35, 38, 41, 57, 66, 68, 89}
"""General MIDI programs: two drum kits, and at least one instrument of each family."""
_TONEJS = {
    "bass": "bass-electric contrabass",
    "guitar": "guitar-electric guitar-acoustic guitar-nylon",
    "keys": "piano organ harp harmonium",
    "lines": "violin flute clarinet trumpet saxophone french-horn trombone cello bassoon tuba",
}
"""The instruments of tonejs-instruments in each family."""
_NOTE_FILES = {
    "bass": {
        "growlybass": ("karoryfer.growlybass/sustain/*.wav", 0),
        "swagbass": ("karoryfer.swagbass/notes/*.wav", 0),
        "fashionbass": ("karoryfer.fashionbass/notes/*f_rr?.wav", 12),
        **{
            pasta: (f"karoryfer.pastabass/samples/{pasta}/*.wav", 0)
            for pasta in ("fetuccine", "linguine", "spaghetti", "tagliatelle")
        },
    },
    "guitar": {
        "emilyguitar": ("karoryfer.emilyguitar/notes/*.wav", 12),
        "shinyguitar": ("karoryfer.shinyguitar/Samples/electric/*_vl*.wav", 12),
        "shinyguitar miked": ("karoryfer.shinyguitar/Samples/acoustic/*_vl*.wav", 12),
    },
    "keys": {
        "salamander": ("audio/salamander/*.ogg", 12),
        "splendid": ("SplendidGrandPiano/Samples/*.flac", 24),
    },
    "lines": {
        "weresax": ("karoryfer.weresax/Samples/alto/*.wav", 24),
        "bigcat": ("karoryfer-bigcat.cello/Samples/sus/*.wav", 24),
        **{
            f"{size} sax": (f"MTG.SoloSax/*/Samples/{size}_[fp]_*.flac", lowest - 1)
            for size, lowest in {"sop": 56, "alt": 49, "ten": 44, "bar": 36}.items()
        },
    },
}
"""The files of the others, and the MIDI key of their C0, or of number 0 where they are numbered."""
_HELD_OUT_INSTRUMENTS = (
    "contrabass", "fashionbass", "guitar-nylon", "splendid", "harmonium", "french-horn", "weresax"
)  # fmt: skip
_HELD_OUT_SHARE = 8
"""One in so many of the speakers, rooms and other sounds, by a hash of their names."""
_NOTE_NAME = re.compile(r"(?i)(?:^| )([a-g])([#sb]?)(-?\d)")


def load(path: Path, rate: int = RATE) -> Array:
    """``(frames, 2)`` samples at this rate."""
    recording = decode(path)
    return soxr.resample(recording.samples[:, [0, -1]], recording.sample_rate, rate)


def load_mono(path: Path, rate: int = RATE) -> Array:
    return load(path, rate).mean(axis=1)


@dataclass(frozen=True)
class Recordings:
    """The files for training or for validation, under the folder that holds the clones."""

    folder: Path
    is_validation: bool
    share: float = 1.0
    """How much of each large set is taken."""

    def thinned(self, items: Sequence[Item]) -> Sequence[Item]:
        return items[:: round(1 / self.share)] if len(items) > 20 else items

    def programs(self, programs: Iterable[int]) -> list[int]:
        return [each for each in programs if (each in _HELD_OUT_PROGRAMS) == self.is_validation]

    def records(self) -> Iterator[tuple[str, list[tuple[str, Path]]]]:
        """Each produced song's name, and the part and file of each of its stems."""
        songs: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        for song in _REMIXED_SONGS:
            for small in self._files(f"everythingisremixed/src/{song}/*_mobile.m4a"):
                name = small.stem.split("_Stem_")[1].removesuffix("_mobile")
                part = next(part for key, part in _REMIXED_PARTS.items() if re.search(key, name))
                large = small.with_stem(small.stem.removesuffix("_mobile"))
                songs[song].append((part, large if large.exists() else small))
        for folder in (_FRETS / song for song in _FRETS_SONGS):
            songs[folder.name] = [
                ("guitar", folder / "guitar.ogg"),
                ("backing", folder / "song.ogg"),
            ]
        return (
            song for song in songs.items() if (song[0] in _HELD_OUT_SONGS) == self.is_validation
        )

    def music(self) -> Sequence[Path]:
        """Finished pieces with no voice."""
        return self._own(
            [file for each in _MUSIC for file in self._files("*.ogg", each)], lambda file: file.name
        )

    def singing(self) -> Sequence[Path]:
        """Songs with no accompaniment, whose singers differ between training and validation."""
        if self.is_validation:
            return self._sms_tools("singing-female", "vignesh")
        return [
            *self.thinned(self._files("TEST/PJS/**/*_song.wav")),
            *self._sms_tools("soprano-E4"),
        ]

    def sung_notes(self) -> list[Path]:
        """Single notes, all by one singer."""
        if self.is_validation:
            return self._files("human-voice-dataset/data/voices/*/*/exports/mono/*.wav")
        return self._files("legato_vocal_tutorial/Samples/**/*.wav")

    def talkers(self) -> Sequence[list[Path]]:
        """The files of each speaker."""
        by_speaker: dict[str, list[Path]] = defaultdict(list)
        for file in self._files("Resemblyzer/audio_data/librispeech_*/**/*.flac"):
            by_speaker[file.stem.partition("-")[0]].append(file)
        for line in (self.folder / "speechocean762/train/spk2utt").read_text().splitlines():
            speaker = f"SPEAKER{line.split()[0]}"
            by_speaker[speaker] = self._files(f"speechocean762/WAVE/{speaker}/*.WAV")
        return [by_speaker[speaker] for speaker in self._own(list(by_speaker), str)]

    def phrases(self) -> Sequence[Path]:
        """A word or two each, by speakers who are not named, and so cannot be held out."""
        return (
            []
            if self.is_validation
            else self.thinned(self._files("wake-word-benchmark/audio/*/*.wav"))
        )

    def instruments(self, family: str) -> dict[str, dict[int, list[Path]]]:
        """The recorded notes of each real instrument of a family, by their MIDI keys."""
        files = _NOTE_FILES[family] | {
            name: (f"tonejs-instruments/{name}/*[0-9].[mo][pg][3g]", 12)
            for name in _TONEJS[family].split()
        }
        own = [name for name in files if (name in _HELD_OUT_INSTRUMENTS) == self.is_validation]
        return {name: self._notes(*files[name]) for name in own}

    def _notes(self, pattern: str, lowest: int) -> dict[int, list[Path]]:
        notes: dict[int, list[Path]] = defaultdict(list)
        for file in self._files(pattern):
            if names := _NOTE_NAME.findall(file.stem):
                letter, accidental, octave = names[0]
                step = "c d ef g a b".index(letter.lower()) + {"": 0, "b": -1}.get(accidental, 1)
                notes[lowest + 12 * int(octave) + step].append(file)
            else:
                notes[lowest + int(file.stem[-2:])].append(file)
        return notes

    def miked_drums(self, strokes: list[str]) -> dict[str, list[Path]]:
        """The takes of these strokes at several microphones, from soft to loud."""
        kit = "karoryfer.gogodze-phu-vol-ii/Samples"
        return {
            f"{stroke} {place}": self._files(f"{kit}/{place}_mic/{stroke}_*.wav")
            for stroke in strokes
            for place in ("front", "oh", "retro", "side", "kick" if stroke == "ks" else "snare")
        }

    def played_phrases(self) -> Sequence[Path]:
        if self.is_validation:
            return self._sms_tools("sax-phrase", "cello-double")
        phrases = self._sms_tools("cello-phrase", "piano", "orchestra")
        return phrases + self._files("guit_*.flac", _SONIC_PI)

    def drum_loops(self) -> Sequence[Path]:
        if self.is_validation:
            return self._sms_tools("bendir", "mridangam")
        loops = self._files("loop_*.flac", _SONIC_PI)
        return [
            file
            for file in loops
            if not re.search("amen|3d|drone|electric|mehack|weirdo", file.name)
        ]

    def drum_hits(self, *patterns: str) -> list[Path]:
        return [file for pattern in patterns for file in self._files(f"{pattern}.flac", _SONIC_PI)]

    def objects(self) -> Sequence[Path]:
        """Short sounds of instruments, synthesisers and things."""
        files = self._files("audio/berklee/*.mp3")
        files += self.drum_hits("ambi*", "elec*", "glitch*", "me*", "misc*", "perc*")
        return self._own(files, lambda file: file.name[:6].lower())

    def noises(self, *, steady: bool = False) -> Sequence[Path]:
        files = [
            f for f in self._files("ESC-10/*/*.ogg") if not f.name.startswith(_MEASURED_SOUNDS)
        ]
        files += [self.folder / f"blanket/data/resources/sounds/{name}.ogg" for name in _AMBIENCES]
        if steady:
            files = [f for f in files if re.search(_STEADY, str(f.relative_to(self.folder)))]
        return self._own(files, lambda file: file.stem.rpartition("-")[0] or file.stem)

    def rooms(self) -> Sequence[Path]:
        return self._own(self._files("IR-Library/Rooms/**/*.wav"), lambda file: file.parent.name)

    def _own(self, items: list[Item], who: Callable[[Item], str]) -> Sequence[Item]:
        """Those that belong to this side of the split. All with one ``who`` go to the same."""
        is_held_out = [zlib.crc32(who(item).encode()) % _HELD_OUT_SHARE == 0 for item in items]
        return self.thinned(
            [
                item
                for item, held in zip(items, is_held_out, strict=True)
                if held == self.is_validation
            ]
        )

    def _sms_tools(self, *names: str) -> list[Path]:
        return [self.folder / f"sms-tools-materials/sounds/{name}.wav" for name in names]

    def _files(self, pattern: str, folder: Path | None = None) -> list[Path]:
        if not (files := sorted((folder or self.folder).glob(pattern))):
            raise SystemExit(
                f"Nothing matches {(folder or self.folder) / pattern}; see docs/training.md"
            )
        return files
