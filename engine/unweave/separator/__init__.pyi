"""What the application may import from this package. Each name is loaded at its first use."""

from .cards import Card, installed_separators, separator_file, separator_title, shipped_cards
from .fetching import download_address, download_separator
from .mdx import MdxNet, NumbersNeededError, Stem
from .opening import adopt_card, check_separator, mdx_net
from .processors import (
    AUTOMATIC,
    available_processors,
    choose_processor,
    chosen_processor,
)

__all__ = [
    "AUTOMATIC",
    "Card",
    "MdxNet",
    "NumbersNeededError",
    "Stem",
    "adopt_card",
    "available_processors",
    "check_separator",
    "choose_processor",
    "chosen_processor",
    "download_address",
    "download_separator",
    "installed_separators",
    "mdx_net",
    "separator_file",
    "separator_title",
    "shipped_cards",
]
