"""Where sounds are: positions, channel covariances, the pan map and the Wiener filter."""
