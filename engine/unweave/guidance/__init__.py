"""Guides become evidence, constraints and starting points."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
