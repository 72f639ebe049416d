"""The project: what the user knows about a recording, as frozen values, and its file."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
