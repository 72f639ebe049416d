"""What the application may import from this package. Each name is loaded at its first use."""

from .similar import Match

__all__ = ["Match"]
