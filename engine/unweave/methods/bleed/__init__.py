"""Full-rank GEM for close microphones, with a free power at every point.

Spectra are ``(bins, channels, frames)`` here, as every bin is a problem of its own.

| Ozerov et al. 2018 | Here |
|---|---|
| x, the mixture | `spectrum` |
| v, a source's variance | `powers`, ``(bins, sources, frames)`` |
| R, its spatial covariance | `spatial`, ``(bins, sources, channels, channels)`` |

`interference` gives the start from levels alone, `neighbours` cuts many microphones into small
groups, `likelihood` is the E-step, and `room` learns R and filters.
"""
