"""What users come to do: the six tasks of `catalogue`, and the `next_step` in each."""
