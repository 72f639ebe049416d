"""Which loudspeaker each channel is for.

A layout is a tuple of FFmpeg's names for speakers, one for each channel. A recording's channels
are always in the order of `SPEAKERS`, which is WAV's. The empty layout says nothing: that of mono,
of stereo, and of microphones that belong to no speaker.
"""

from collections.abc import Sequence

Layout = tuple[str, ...]

SPEAKERS = (
    "FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR",
    "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR",
)  # fmt: skip
"""The speakers' names, in the order of the bits of WAV's channel mask."""

VORBIS_ORDER: dict[int, Layout] = {
    1: ("FC",),
    2: ("FL", "FR"),
    3: ("FL", "FC", "FR"),
    4: ("FL", "FR", "BL", "BR"),
    5: ("FL", "FC", "FR", "BL", "BR"),
    6: ("FL", "FC", "FR", "BL", "BR", "LFE"),
    7: ("FL", "FC", "FR", "SL", "SR", "BC", "LFE"),
    8: ("FL", "FC", "FR", "SL", "SR", "BL", "BR", "LFE"),
}
"""How Vorbis and Opus store each number of channels (Vorbis I, section 4.3.9; RFC 7845)."""


def usual_layout(channels: int) -> Layout:
    """What FLAC, Vorbis and Opus take this many channels for. Over eight, they say nothing."""
    return tuple(sorted(VORBIS_ORDER.get(channels, ()), key=SPEAKERS.index))


def arranged(stored: Sequence[str]) -> tuple[Layout, list[int]]:
    """The layout of channels that a file stores in this order, and the stored channel that
    goes to each of its places."""
    as_stored = list(range(len(stored)))
    if len(stored) < 2 or len(set(stored) & set(SPEAKERS)) < len(stored):
        return (), as_stored
    order = sorted(as_stored, key=lambda channel: SPEAKERS.index(stored[channel]))
    layout = tuple(stored[channel] for channel in order)
    return (() if layout == usual_layout(2) else layout), order


def channel_mask(layout: Layout) -> int:
    """The layout as WAV states it, with a bit for each speaker."""
    return sum(1 << SPEAKERS.index(speaker) for speaker in layout)


def is_usual(layout: Layout, channels: int) -> bool:
    """Whether a format that knows only `usual_layout` plays each channel in its right place.

    A single pair of surround speakers is called "side" by some programs and "back" by others.
    """
    if not layout:
        return channels <= 2
    renamed = tuple({"SL": "BL", "SR": "BR"}.get(speaker, speaker) for speaker in layout)
    return usual_layout(channels) in (layout, renamed)
