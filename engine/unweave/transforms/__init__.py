"""Transforms between samples and time-frequency planes."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
