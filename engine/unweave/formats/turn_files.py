"""Writing who speaks when, as Audacity's labels or as RTTM."""

from collections.abc import Mapping, Sequence

from unweave.project.base import TimeRange

Turns = Mapping[str, Sequence[TimeRange]]
"""By the talker's name."""


def turns_as_labels(turns: Turns) -> str:
    return "".join(
        f"{start:.3f}\t{stop:.3f}\t{' '.join(name.split())}\n"
        for start, stop, name in _in_order(turns)
    )


def turns_as_rttm(turns: Turns, recording: str) -> str:
    """Its fields are parted by spaces, so those in a name become underscores."""
    return "".join(
        f"SPEAKER {_one_word(recording)} 1 {start:.3f} {stop - start:.3f} <NA> <NA> "
        f"{_one_word(name)} <NA> <NA>\n"
        for start, stop, name in _in_order(turns)
    )


def _in_order(turns: Turns) -> list[tuple[float, float, str]]:
    return sorted((*time, name) for name, times in turns.items() for time in times)


def _one_word(text: str) -> str:
    return "_".join(text.split())
