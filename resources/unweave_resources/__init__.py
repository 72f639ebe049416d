"""Data that ships with Unweave: kinds of source, trained models, and the demo."""
