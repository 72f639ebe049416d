"""What the application may import from this package. Each name is loaded at its first use."""

from .gem.model_checks import check_model
from .projet.live import Spotlight, spotlight_layout

__all__ = ["Spotlight", "check_model", "spotlight_layout"]
