"""What the application may import from this package. Each name is loaded at its first use."""

from .cards import Card, installed_separators, separator_file, separator_title, shipped_cards
from .fetching import check_separator, download_separator

__all__ = [
    "Card",
    "check_separator",
    "download_separator",
    "installed_separators",
    "separator_file",
    "separator_title",
    "shipped_cards",
]
