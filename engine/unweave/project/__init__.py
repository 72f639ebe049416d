"""The project: what the user knows about a recording, as frozen values, and its file."""
