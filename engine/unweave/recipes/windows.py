"""The analysis window that the settings ask for."""

from unweave.project.settings import Settings
from unweave.transforms.stft import Stft

LONGEST_MDCT = 8192
"""The longest MDCT in samples. The autocorrelations of the atoms grow with its square."""


def chosen_window_s(settings: Settings, sample_rate: int) -> float | None:
    """The user's window, or None if it is left to the recipe."""
    if settings.window_samples:
        return settings.window_samples / sample_rate
    return settings.window_ms / 1000 if settings.window_ms else None


def chosen_stft(settings: Settings, sample_rate: int, *, window_s: float, overlap: int = 2) -> Stft:
    """The user's window and overlap, or else these."""
    overlap = settings.overlap or overlap
    if settings.window_samples:
        return Stft(settings.window_samples, overlap, sample_rate)
    window_s = chosen_window_s(settings, sample_rate) or window_s
    return Stft.lasting(window_s, sample_rate, overlap=overlap)
