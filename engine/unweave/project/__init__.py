"""The project: what the user knows about a recording, as frozen values, and its file."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
