"""What the application may import from this package. Each name is loaded at its first use."""

from .checking import read_guides
from .impression import Impression, first_impression
from .pitch.tracking import suggest_melody
from .placing import with_found_sources
from .wand import WAND_REACH_S, sound_at

__all__ = [
    "WAND_REACH_S",
    "Impression",
    "first_impression",
    "read_guides",
    "sound_at",
    "suggest_melody",
    "with_found_sources",
]
