"""What the application may import from this package. Each name is loaded at its first use."""

from .examples import learn_model

__all__ = ["learn_model"]
