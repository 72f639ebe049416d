"""Recordings in, stems out."""
