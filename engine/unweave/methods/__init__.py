"""The separation methods: one package for each paper's mathematics. None imports another."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
