"""Separation methods, none of which imports another, and the recipes that chain them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
