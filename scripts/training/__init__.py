"""Training our own networks. docs/training.md lists the steps."""
