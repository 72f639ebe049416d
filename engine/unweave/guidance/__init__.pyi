"""What the application may import from this package. Each name is loaded at its first use."""

from .checking import read_guides
from .pitch.tracking import suggest_melody
from .placing import with_found_sources

__all__ = ["read_guides", "suggest_melody", "with_found_sources"]
