"""A whole run: open, cut into blocks, join, keep, export."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
