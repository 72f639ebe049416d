"""A long song with guides, from Debian's fretsonfire-songs-sectoid or from the file in SONG."""

import os
import sys
from pathlib import Path

import numpy as np
import soundfile

from unweave import Position, Project, Source
from unweave.audio.decode import decode
from unweave.project.marks import Box

_DEBIAN = "/usr/share/games/fretsonfire/data/songs/sectoid/Feelings/song.ogg"
_BANDS = {"bass": (50, 160), "drums": (6000, 12000), "voice": (400, 1600), "any": (1600, 4000)}


def write_song(folder, seconds):
    """As 16-bit stereo FLAC, repeated as often as it takes."""
    source = Path(os.environ.get("SONG", _DEBIAN))
    if not source.exists():
        sys.exit(
            f"{source} is missing. Run `sudo apt-get install fretsonfire-songs-sectoid`, "
            "or set SONG to the path of any stereo song."
        )
    song = decode(source)
    path = Path(folder, f"{seconds}.flac")
    with soundfile.SoundFile(
        path, "w", song.sample_rate, song.channels, compression_level=0
    ) as file:
        for start in range(0, seconds * song.sample_rate, song.frames):
            file.write(np.clip(song.samples[: seconds * song.sample_rate - start], -1, 1))
    return path


def painted(path, seconds):
    """Eight marks a source, spread over the song. They are for timing, and are not true."""
    starts = np.linspace(0, seconds - 2, 32).reshape(8, 4).T.tolist()
    sources = [
        Source(name=kind, kind=kind, marks=tuple(Box((start, start + 1.5), hz) for start in own))
        for (kind, hz), own in zip(_BANDS.items(), starts, strict=True)
    ]
    return Project(audio=path, sources=tuple(sources))


def placed(path, seconds):
    sources = [
        Source(name=str(pan), position=Position(pan, locked=True)) for pan in (-0.6, -0.2, 0.2, 0.6)
    ]
    return Project(audio=path, sources=tuple(sources))
