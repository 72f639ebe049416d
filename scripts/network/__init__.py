"""Train the network of `unweave.guidance.network.architecture`; docs/methods.md gives the commands."""
