"""The notes of a recording: finding them, and following parts and tunes through them."""
