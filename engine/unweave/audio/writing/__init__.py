"""Formats, and the writing of audio and video files in them."""
