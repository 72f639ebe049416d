"""What the application may import from this package. Each name is loaded at its first use."""

from .doubtful import doubtful_places
from .nearest_attack import nearest_attack
from .notes.alone import CONTEXT_S, sound_of
from .notes.finding import find_notes
from .notes.melody import suggest_melody
from .notes.note import Note, NoteTable
from .wand import WAND_REACH_S, sound_at

__all__ = [
    "CONTEXT_S",
    "WAND_REACH_S",
    "Note",
    "NoteTable",
    "doubtful_places",
    "find_notes",
    "nearest_attack",
    "sound_at",
    "sound_of",
    "suggest_melody",
]
