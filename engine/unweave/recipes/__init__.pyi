"""What the application may import from this package. Each name is loaded at its first use."""

from .examples import learn_model
from .fixes import apply_fixes
from .note_fixes import move_note

__all__ = ["apply_fixes", "learn_model", "move_note"]
