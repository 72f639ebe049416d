"""What the application may import from this package. Each name is loaded at its first use."""

from .bands import Bands, pooled
from .stft import Stft

__all__ = ["Bands", "Stft", "pooled"]
