"""The small network that turns guides into each source's share of every point.

It has three parts, which were trained together. `scripts/network/model.py` defines the first and
the last. `unet` and `weigher` run them.

1. `embedding`: a U-Net gives each point a short vector. It knows nothing of the guides.
2. `regression`: a ridge regression from those vectors to the user's marks, which is how a mark
   carries over to the rest of the recording.
3. `prediction` weighs that against kinds, positions and pitches, with the same weights for each
   source.
"""
