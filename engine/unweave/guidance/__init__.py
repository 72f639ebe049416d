"""Guides become evidence, constraints and starting points."""
