"""Subtitles (SRT and WebVTT) and speaker turns (RTTM), as labels."""

import html
import re
from itertools import takewhile
from pathlib import Path

from unweave.formats.label import Label
from unweave.formats.tables import Row
from unweave.formats.times import clock_seconds

_TIMING = re.compile(r"\s*(\S+?)\s*-->\s*(\S*)")
_NEARLY_TIMING = re.compile(r"\s*\d+:\d+[\d:.,]*\s*[-–—>→]+\s*\d+:\d+")  # noqa: RUF001
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]+)>")
_TAG = re.compile(r"</?[a-zA-Z\d][^<>]*>|\{\\[^}]*}")
_NO_CUE = re.compile(r"(NOTE|STYLE|REGION)(\s|$)")
_TURN = re.compile(r"\s*SPEAKER\s.*<NA>")


def is_subtitles(path: Path, lines: list[str]) -> bool:
    """Whether a file is SRT or WebVTT, by its name or by a cue near its top."""
    timings = filter(None, map(_TIMING.match, lines[:200]))
    return path.suffix.lower() in (".srt", ".vtt") or any(":" in found[1] for found in timings)


def read_subtitles(path: Path, lines: list[str]) -> list[Label]:
    """A label for each cue. Its text is the voice, where WebVTT names one, or else the words."""
    labels = []
    in_comment = False
    for index, line in enumerate(lines):
        starts_block = index == 0 or not lines[index - 1].strip()
        if starts_block:
            in_comment = bool(_NO_CUE.match(line))
        timing = _TIMING.match(line)
        row = Row(path, index + 1, list(timing.groups()) if timing else [])
        if timing and not in_comment and re.search(r"\d", timing[1] + timing[2]):
            time = _cue_time(row)
            labels += [Label(time, None, text) for text in _cue_texts(lines, index + 1)]
        elif _NEARLY_TIMING.match(line) and not in_comment:
            raise row.error("expected --> between the times of a cue")
    return labels


def _cue_time(row: Row) -> tuple[float, float]:
    start, stop = map(clock_seconds, row.cells)
    if start is None or stop is None:
        raise row.error(f"expected times like 00:01:02.500, not {' --> '.join(row.cells)!r}")
    if stop < start:
        raise row.error(f"the cue ends at {stop:g} s, before it starts at {start:g} s")
    return start, stop


def _cue_texts(lines: list[str], first: int) -> list[str]:
    following = (lines[index] for index in range(first, len(lines)))
    block = list(takewhile(lambda line: line.strip(), following))
    payload = list(takewhile(lambda line: not _NEARLY_TIMING.match(line), block))
    if payload and len(payload) < len(block) and payload[-1].strip().isdigit():
        payload.pop()  # the number of the next cue, with no blank line before it
    words = " ".join(payload)
    texts = _VOICE.findall(words) or [_TAG.sub("", words)]
    return [" ".join(html.unescape(text).split()) for text in texts]


def is_rttm(path: Path, lines: list[str]) -> bool:
    """Whether a file is RTTM, by its name or by a speaker's turn near its top."""
    return path.suffix.lower() == ".rttm" or any(map(_TURN.match, lines[:200]))


def read_rttm(path: Path, lines: list[str]) -> list[Label]:
    """A label for each turn, with the speaker as its text and the recording as its tier."""
    labels = []
    for line_number, line in enumerate(lines, 1):
        row = Row(path, line_number, line.split())
        if row.text(0).upper() != "SPEAKER":
            continue
        start = row.number(3, "a time")
        duration = row.number(4, "a duration")
        if duration < 0:
            raise row.error(f"the duration {duration:g} is negative")
        name = [row.text(7), *takewhile(lambda cell: cell != "<NA>", row.cells[8:-2])]
        speaker = " ".join(name).removeprefix("<NA>")
        labels.append(Label((start, round(start + duration, 9)), None, speaker, row.text(1)))
    return labels
