"""Where sounds are: positions, channel covariances, the pan map and the Wiener filter."""

from unweave.imports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
