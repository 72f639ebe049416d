"""What the application may import from this package. Each name is loaded at its first use."""

from .doubtful import doubtful_places
from .pitch.tracking import suggest_melody
from .wand import WAND_REACH_S, sound_at

__all__ = ["WAND_REACH_S", "doubtful_places", "sound_at", "suggest_melody"]
