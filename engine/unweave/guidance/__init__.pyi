"""What the application may import from this package. Each name is loaded at its first use."""

from .channels import Corrected, correction_of, faults_in_words, why_uncorrected
from .checking import read_guides
from .impression import Impression, first_impression
from .pitch.tracking import suggest_melody
from .placing import free_places
from .wand import WAND_REACH_S, sound_at

__all__ = [
    "WAND_REACH_S",
    "Corrected",
    "Impression",
    "correction_of",
    "faults_in_words",
    "first_impression",
    "free_places",
    "read_guides",
    "sound_at",
    "suggest_melody",
    "why_uncorrected",
]
