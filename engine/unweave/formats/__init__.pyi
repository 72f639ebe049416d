"""What the application may import from this package. Each name is loaded at its first use."""

from .cues import read_cues
from .labelling import Grouping, add_label_file, add_labels, label_notes, labelled_sounds
from .labels import LABEL_SUFFIXES, Label, read_labels, tiers_of
from .midi import MIDI_SUFFIXES, MidiPart, read_midi
from .pitch_files import PITCH_SUFFIXES, read_pitches
from .tables import AmbiguousColumns
from .times import UNIT_NAMES, Extent, UnclearUnit, doubt_unit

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
]
