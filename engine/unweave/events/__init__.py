"""What is found in the sound for the user to point at: notes, hits and lines of pitches."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
