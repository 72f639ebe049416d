"""Other programs' labels, pitch tracks and MIDI files."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
