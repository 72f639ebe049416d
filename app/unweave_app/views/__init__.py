"""Pictures of the recording."""
