"""Other programs' labels, pitch tracks and MIDI files."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
