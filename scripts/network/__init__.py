"""Train the network of `unweave.networks`; docs/methods.md gives the commands."""
