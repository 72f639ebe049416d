"""What the application may import from this package. Each name is loaded at its first use."""

from .channels import Corrected, correction_of, faults_in_words, why_uncorrected
from .following import no_match
from .guide_checks import read_guides
from .impression import Impression, first_impression
from .placing import free_places

__all__ = [
    "Corrected",
    "Impression",
    "correction_of",
    "faults_in_words",
    "first_impression",
    "free_places",
    "no_match",
    "read_guides",
    "why_uncorrected",
]
