"""What the mouse does on the spectrogram, one tool to a file."""
