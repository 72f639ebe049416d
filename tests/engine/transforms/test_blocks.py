"""Blocks fade into each other."""

import numpy as np

from unweave.transforms.blocks import cut_into_blocks


def test_each_block_fades_out_as_the_next_fades_in():
    """Stems add up even if a fade runs backwards, so each block here has a source of its own."""
    blocks = cut_into_blocks(slice(0, 1500), 500, 10)
    whole = np.zeros((3, 1500, 1), np.float32)
    for index, block in enumerate(blocks):
        stems = np.zeros((3, block.span.stop - block.span.start, 1), np.float32)
        stems[index] = 1
        block.add(whole, stems)

    def rise(middle):
        return np.sin(np.pi / 2 * np.clip((np.arange(1500) + 0.5 - middle) / 100 + 0.5, 0, 1)) ** 2

    wanted = [1 - rise(500), rise(500) - rise(1000), rise(1000)]
    np.testing.assert_allclose(whole[..., 0], wanted, atol=1e-6)
