"""Pitches from files and scores, on the recording's clock."""
