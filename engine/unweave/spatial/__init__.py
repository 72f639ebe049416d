"""Where sounds are: positions, channel covariances, the pan map and the Wiener filter."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
