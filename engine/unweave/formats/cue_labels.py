"""The cue points, regions and chapters of an audio file, as labels."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.formats.label import Label
from unweave.imports import importing


def read_cues(path: Path, recording: Recording | None = None) -> list[Label]:
    """Read cues. A point lasts until the next. Where a file has several kinds, each is a tier.

    The file is decoded to learn its true length, unless its ``recording`` is at hand.
    """
    if recording is None:
        with importing:  # the window opens without the decoders
            from unweave.audio.decode import decode

        recording = decode(path)
    markers = recording.origin.markers
    starts = sorted({cue.start_s for cue in markers.cues} | {recording.duration})
    next_start = dict(pairwise(starts))
    labels = [
        Label((cue.start_s, cue.end_s), None, cue.name, "regions")
        if cue.end_s > cue.start_s
        else Label((cue.start_s, next_start[cue.start_s]), None, cue.name, "points", is_point=True)
        for cue in markers.cues
        if cue.start_s < recording.duration
    ]
    labels += [Label((c.start_s, c.end_s), None, c.title, "chapters") for c in markers.chapters]
    if not labels:
        raise UnweaveError(f"{path}: this audio file has no cue points or chapters")
    if len({label.tier for label in labels}) == 1:
        return [replace(label, tier="") for label in labels]
    return labels
