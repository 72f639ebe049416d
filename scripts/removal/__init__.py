"""Training the two small networks of `unweave.removal`. docs/removal.md lists the steps."""
