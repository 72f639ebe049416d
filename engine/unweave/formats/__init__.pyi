"""What the application may import from this package. Each name is loaded at its first use."""

from .cue_labels import read_cues
from .label_files import LABEL_SUFFIXES, Label, read_labels, tiers_of
from .marks_from_labels import Grouping, add_label_file, add_labels, label_notes, labelled_sounds
from .midi import MIDI_SUFFIXES, MidiPart, read_midi
from .pitch_files import PITCH_SUFFIXES, read_pitches
from .tables import AmbiguousColumns
from .times import UNIT_NAMES, Extent, UnclearUnit, doubt_unit
from .turn_files import turns_as_labels, turns_as_rttm

__all__ = [
    "LABEL_SUFFIXES",
    "MIDI_SUFFIXES",
    "PITCH_SUFFIXES",
    "UNIT_NAMES",
    "AmbiguousColumns",
    "Extent",
    "Grouping",
    "Label",
    "MidiPart",
    "UnclearUnit",
    "add_label_file",
    "add_labels",
    "doubt_unit",
    "label_notes",
    "labelled_sounds",
    "read_cues",
    "read_labels",
    "read_midi",
    "read_pitches",
    "tiers_of",
    "turns_as_labels",
    "turns_as_rttm",
]
