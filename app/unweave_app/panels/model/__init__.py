"""The Advanced editor: GEM's model of the selected source, in the papers' terms."""
