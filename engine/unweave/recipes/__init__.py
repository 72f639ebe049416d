"""How a project drives the methods. Every tuned number is here, with its reason."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
