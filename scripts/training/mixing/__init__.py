"""Random mixtures of the corpus's sounds, with their true stems."""
