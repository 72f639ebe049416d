"""What the application may import from this package. Each name is loaded at its first use."""

from .examples import learn_model
from .firm_marks import carry_out_orders

__all__ = ["carry_out_orders", "learn_model"]
