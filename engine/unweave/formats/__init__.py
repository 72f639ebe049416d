"""Other programs' labels, pitch tracks and MIDI files."""
