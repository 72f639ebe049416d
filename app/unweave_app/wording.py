"""Numbers as a user reads them, and users' text kept as text."""

import html
import math

_NOTES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")

FIRST_RUN = "Tuning itself to this computer. Only the first run takes this long…"


def clock(seconds: float, decimals: int = 1) -> str:
    minutes, rest = divmod(round(max(seconds, 0), decimals), 60)
    return f"{minutes:.0f}:{rest:0{decimals + 2 + bool(decimals)}.{decimals}f}"


def note_name(hertz: float) -> str:
    if hertz < 16:
        return ""
    key = round(69 + 12 * math.log2(hertz / 440))
    return f"{_NOTES[key % 12]}{key // 12 - 1}"


def pan_name(pan: float) -> str:
    percent = round(100 * pan)
    return f"{'L' if percent < 0 else 'R'}{abs(percent)}" if percent else "C"


def short_hertz(hertz: float) -> str:
    return f"{hertz / 1000:g}k" if hertz >= 1000 else f"{hertz:g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML, so make it HTML that shows ``text``."""
    return f"<qt>{html.escape(text)}</qt>"


def menu_text(text: str) -> str:
    """Buttons and menus take an ampersand for a shortcut."""
    return text.replace("&", "&&")
