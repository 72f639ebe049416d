"""How a project drives the methods. Every tuned number is here, with its reason."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
