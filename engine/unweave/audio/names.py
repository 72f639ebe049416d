"""A recording's files, and what they call each of its channels."""

import re
from html import unescape
from pathlib import Path

from unweave.audio.recording import Input, Recording


def inputs_of(recording: Recording, path: Path) -> tuple[Input, ...]:
    """Its files. If it is only one, that is at ``path``."""
    return recording.inputs or (Input(path, recording, range(recording.channels)),)


def channel_names(recording: Recording, path: Path) -> list[str]:
    """Each channel's, by its iXML track or else by its file. Those of a stereo file beside others
    are the same, as it is one source's."""
    names = []
    for file in inputs_of(recording, path):
        count, tracks = len(file.channels), _track_names(file.sound)
        is_one_source = count == 1 or (count == 2 and recording.inputs and len(tracks) < 2)
        for number in range(1, count + 1):
            plain = file.path.stem if is_one_source else f"{file.path.stem} {number}"
            names.append(tracks.get(number) or plain.strip() or "microphone")
    return names


def _track_names(sound: Recording) -> dict[int, str]:
    """By the number of the channel. Recorders write much that is not well-formed XML."""
    names = {}
    for tag in sound.origin.stored_tags:
        text = tag.content.decode(errors="replace") if tag.key == b"iXML" else ""
        for place, track in enumerate(re.findall("<TRACK>(.*?)</TRACK>", text, re.DOTALL), 1):
            number = re.search(r"<INTERLEAVE_INDEX>\s*(\d{1,3})", track)
            if name := re.search("<NAME>(.*?)</NAME>", track, re.DOTALL):
                names[int(number[1]) if number else place] = unescape(name[1]).strip()[:200]
    return names
