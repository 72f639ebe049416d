"""Hearing things: a mixer in plain NumPy, and the device that it feeds."""
