"""The four methods for programs: the caller's arrays and matrices in, images and parameters out.

`unweave` exports these names. Matrices are the way round that the papers have them.
"""
