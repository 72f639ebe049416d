"""The parts of `unweave.audio.decode`."""
