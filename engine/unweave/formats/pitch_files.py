"""Pitch tracks and note lists from text tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError
from unweave.formats.tables import Table, number, read_table
from unweave.project.guides import Column
from unweave.project.notes import Curve, Notes, key_hertz

Layout = tuple[Column, ...]
_HEADINGS: dict[Column, tuple[str, ...]] = {
    "end": ("end", "offset", "stop"),
    "duration": ("dur", "length"),
    "midi": ("midi", "note", "key"),
    "hz": ("hz", "freq", "f0", "pitch", "value"),
    "time": ("time", "onset", "start", "begin", "sec", "t"),
}
_PITCHES: tuple[Column, ...] = ("hz", "midi")
_LENGTHS: tuple[Column, ...] = ("duration", "end")
_NO_PITCH = ("", "nan", "na", "n/a", "none", "null", "--undefined--")
_LONGEST_S = 12 * 3600


class AmbiguousColumns(UnweaveError):
    def __init__(self, path: Path, layouts: Sequence[Layout]) -> None:
        self.layouts = layouts
        choices = " or ".join(str(list(layout)).replace("'", '"') for layout in layouts)
        advice = "add headings, or give `pitch.columns`"
        super().__init__(f"{path}: its columns could be {choices}; {advice}")


def read_pitches(path: Path, columns: Layout = ()) -> Curve | Notes:
    """Without ``columns``, the headings decide; without those, the only order that makes sense."""
    table = read_table(path)
    layouts = [columns] if columns else _by_headings(table) or _all_layouts(table)
    readings = {layout: _columns(table, layout) for layout in layouts}
    sensible = [
        layout for layout in layouts if columns or _makes_sense(readings[layout], len(layouts) > 2)
    ]
    if not sensible:
        raise UnweaveError(
            f"{path}: expected rows of seconds and hertz, or notes of start, length and pitch"
        )
    if len(sensible) > 1:
        raise AmbiguousColumns(path, sensible)
    values = readings[sensible[0]]
    hertz = (
        values["hz"]
        if "hz" in values
        else key_hertz(np.minimum(values["midi"], 140)) * (values["midi"] > 0)
    )
    if not (hertz > 0).any():
        raise UnweaveError(f"{path}: it holds no pitch")
    if (stops := _stops(values)) is None:
        return Curve.of(list(zip(values["time"], hertz, strict=True)))
    return Notes(
        values["time"][hertz > 0],
        stops[hertz > 0],
        hertz[hertz > 0],
        np.zeros((hertz > 0).sum(), bool),
    )


def _by_headings(table: Table) -> list[Layout]:
    layout: list[Column] = []
    for heading in table.header:
        words = "".join(c if c.isalnum() else " " for c in heading).split()
        matches = [
            role
            for role, starts in _HEADINGS.items()
            if any(w == s or (len(s) > 1 and w.startswith(s)) for w in words for s in starts)
        ]
        role = "hz" if "hz" in words else matches[0] if matches else "other"
        layout.append("other" if role in layout else role)
    if "time" not in layout or not {"hz", "midi"} & set(layout):
        return []
    unitless = (
        "hz" in layout
        and "midi" not in layout
        and table.header[layout.index("hz")] in ("pitch", "value")
    )
    return [tuple(layout)] + [tuple("midi" if role == "hz" else role for role in layout)] * unitless


def _all_layouts(table: Table) -> list[Layout]:
    first = table.rows[0]
    steps = np.diff([number(row.text(0)) or 0.0 for row in table.rows[:200]])
    regular = len(steps) > 8 and 0 < np.median(steps) <= 0.05
    if regular or number(first.text(2)) is None:
        return [("time", pitch) for pitch in _PITCHES]
    orders = [(length, pitch) for length in _LENGTHS for pitch in _PITCHES]
    return [("time", *order[::direction]) for order in orders for direction in (1, -1)]


def _columns(table: Table, layout: Layout) -> dict[str, Array]:
    """Pitch trackers write nothing, NaN or a negative guess where they hear no pitch."""
    values = {}
    for place, role in enumerate(layout):
        if role in _PITCHES:
            cells = [
                0.0 if row.text(place).lower() in _NO_PITCH else row.number(place, "a pitch")
                for row in table.rows
            ]
            values[str(role)] = np.maximum(cells, 0)
        elif role != "other":
            values[role] = np.array([row.number(place, "seconds") for row in table.rows])
    return values


def _stops(values: dict[str, Array]) -> Array | None:
    return values["time"] + values["duration"] if "duration" in values else values.get("end")


def _makes_sense(values: dict[str, Array], strictly: bool) -> bool:
    pitch = values.get("hz", values.get("midi", np.zeros(0)))
    pitched, stops = pitch[pitch > 0], _stops(values)
    if values["time"].max() > _LONGEST_S or (not len(pitched) and "midi" in values):
        return False
    low, high = (16, 20_000) if "hz" in values else (12, 127)
    if len(pitched) and not (low <= np.median(pitched) and pitched.max() <= high):
        return False
    if stops is None:
        return True
    lengths = stops - values["time"]
    overlapping = np.mean(stops[:-1] > values["time"][1:] + 10) > 0.3 if len(stops) > 1 else False
    return bool(lengths.min() >= 0 and not (strictly and (np.median(lengths) > 15 or overlapping)))
