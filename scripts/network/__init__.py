"""Train the network of `unweave.guidance.network`; docs/methods.md gives the commands."""
