"""Docks, bars and dialogs."""
