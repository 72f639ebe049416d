"""From samples to time and frequency, and back."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
