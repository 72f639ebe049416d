"""What the application may import from this package. Each name is loaded at its first use."""

from .examples import learn_model
from .fixes import apply_fixes

__all__ = ["apply_fixes", "learn_model"]
