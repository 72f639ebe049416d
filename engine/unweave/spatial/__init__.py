"""Where sounds are: positions, channel covariances, the pan map and the Wiener filter."""

from unweave.imports import face

__getattr__, __dir__, __all__ = face(__name__, __file__)
