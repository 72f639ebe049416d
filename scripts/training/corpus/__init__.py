"""The corpus: banks of dry sound in Opus, one set for training and one for validation."""
