"""The separation methods: one package for each paper's mathematics. None imports another."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
