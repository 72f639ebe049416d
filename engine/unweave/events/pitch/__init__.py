"""Pitches from files, scores and humming, on the recording's clock."""
