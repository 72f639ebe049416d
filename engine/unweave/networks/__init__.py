"""Running our own trained networks, which are ONNX files. `scripts/training` defines their layers.

Guides become each source's share of every point in three steps, which were trained together.

1. `embedding`: the `unet` gives each point a short vector. It knows nothing of the guides.
2. `regression`: a ridge regression from those vectors to the user's marks, which is how a mark
   carries over to the rest of the recording.
3. `prediction`: the `weigher` weighs that against kinds, positions and pitches, with the same
   weights for each source.

`unweave.removal` runs two more, `sound` and `noise`, on cues of its own.
"""
