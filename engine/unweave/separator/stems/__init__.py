"""How stems from elsewhere lie in a recording: their delays and gains, and which repeat others."""
