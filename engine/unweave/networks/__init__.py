"""Running our own trained networks, which are ONNX files. `scripts/training` defines their layers.

Guides become each source's share of every point in three steps, which were trained together.

1. `embedding`: the `unet` gives each point a short vector. It knows nothing of the guides.
2. `regression` and `marked_cells`: what the marks teach about those vectors, as a ridge regression
   and as a hundred or so examples. This is how a mark carries over to the rest of the recording.
3. `prediction`: the `weigher` attends from every point to the marked cells, and weighs all that
   against kinds, positions and pitches, with the same weights for each source.

`speech` and `notes` are networks of their own, on `speech_cues` and `note_cues`.
`unweave.removal` runs two more, `sound` and `noise`, on cues of its own.
"""
