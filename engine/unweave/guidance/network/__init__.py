"""The small network that weighs the guides against the sound."""
