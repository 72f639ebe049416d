"""What is found in the sound for the user to point at: notes, hits and lines of pitches."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
