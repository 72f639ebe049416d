"""From samples to time and frequency, and back."""
