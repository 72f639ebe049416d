"""Numbers as a user reads them, and users' text kept as text."""

import html
import math
import re
from urllib.parse import urlsplit

from unweave import separator
from unweave.project import Clicks, Hum, Pace, PassingSound, Removal, merged_ranges, time_span
from unweave.separator import Card

_NOTES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
_A4_HZ = 440
_A4_MIDI_KEY = 69
_LOWEST_NOTE_HZ = 16
"""About C0."""

_METHOD_NAMES = re.compile(r"\b(GEM|PROJET|FS-HMM|EM)\b")

FIRST_RUN = "Tuning itself to this computer, this once…"


def clock(seconds: float, decimals: int = 1) -> str:
    """Minutes and seconds, such as ``1:05.3``."""
    minutes, rest = divmod(round(max(seconds, 0), decimals), 60)
    width = len("00.") + decimals if decimals else len("00")
    return f"{minutes:.0f}:{rest:0{width}.{decimals}f}"


def time_left(seconds: float) -> str:
    """Such as ``4 s left`` or ``3 min left``."""
    return f"{math.ceil(seconds)} s left" if seconds < 90 else f"{round(seconds / 60)} min left"


def is_plain(text: str) -> bool:
    """Whether the engine's words name no method. Those that do belong under Method."""
    return not _METHOD_NAMES.search(text)


def note_name(hertz: float) -> str:
    """The nearest note, such as ``C♯4``. Empty below the lowest octave."""
    if hertz < _LOWEST_NOTE_HZ:
        return ""
    midi_key = round(_A4_MIDI_KEY + 12 * math.log2(hertz / _A4_HZ))
    return f"{_NOTES[midi_key % 12]}{midi_key // 12 - 1}"


def pan_name(pan: float) -> str:
    """A pan from -1 to 1 as on a mixing desk: ``L100``, ``C`` or ``R35``."""
    percent = round(100 * pan)
    if percent == 0:
        return "C"
    side = "L" if percent < 0 else "R"
    return f"{side}{abs(percent)}"


def pace_name(pace: Pace) -> str:
    """Such as ``At 80 %, 2 semitones lower``."""
    steps = abs(pace.semitones)
    key = f"{steps:g} semitone{'s' * (steps != 1)} {'higher' if pace.semitones > 0 else 'lower'}"
    words = [f"At {100 * pace.speed:g} %"] * (pace.speed != 1) + [key] * bool(steps)
    return ", ".join(words) or "As recorded"


def short_hertz(hertz: float) -> str:
    """A frequency for an axis, such as ``500`` or ``2k``."""
    return f"{hertz / 1000:g}k" if hertz >= 1000 else f"{hertz:g}"


def counted(count: int, noun: str) -> str:
    """Such as ``1 file`` or ``3 files``."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def tooltip(text: str) -> str:
    """HTML that shows ``text`` as it is. Left plain, Qt would guess whether it is HTML."""
    return f"<qt>{html.escape(text)}</qt>"


def menu_text(text: str) -> str:
    """``text`` for a button or a menu, where a single ampersand would mark a shortcut."""
    return text.replace("&", "&&")


def download_notice(card: Card, duration: float) -> str:
    """What a user is told before a model is fetched, with its time for so many seconds."""
    assert card.download
    outputs = ", ".join(output.name for output in card.all_outputs)
    host = urlsplit(separator.download_address(card.download)).hostname
    lines = [
        f"{card.title}: {outputs}.",
        f"It is a download of {card.download.megabytes} MB from {host}.",
        card.download.terms,
    ]
    if expected := card.expected_s(duration):
        about = f"{math.ceil(expected)} s" if expected < 90 else f"{round(expected / 60)} min"
        lines.append(f"On this computer's CPU, {clock(duration, 0)} of stereo takes about {about}.")
    return "\n".join(lines)


def removal_title(removal: Removal) -> str:
    """Such as "Sound at 0:12.4 and 2 other places, from vocals"."""
    if isinstance(removal, PassingSound):
        starts = [max(start, 0) for start, _ in merged_ranges(map(time_span, removal.marks))]
        what = "Note" if removal.notes else "Sound"
        title = f"{what} at {clock(starts[0])}" if starts else what
        if len(starts) > 1:
            title += f" and {counted(len(starts) - 1, 'other place')}"
    elif isinstance(removal, Clicks):
        where = f"from {' to '.join(map(clock, removal.time))}" if removal.time else "throughout"
        title = f"Clicks {where}"
    else:
        title = "Hum" if isinstance(removal, Hum) else "Steady noise"
    return f"{title}, from {removal.of}" if removal.of else title
