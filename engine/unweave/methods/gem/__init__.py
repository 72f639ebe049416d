"""GEM: the flexible framework of Ozerov, Vincent and Bimbot 2012, as models that combine.

Equations such as 16 are from that paper, and those such as 1.6 from Ozerov, Févotte and Vincent
2018. At band ``f`` and frame ``n``, the mixture's ``I`` channels are a zero-mean Gaussian with the
covariance ``S = sum_j v_j R_j + noise * identity``, summed over the sources ``j``.

    In the papers    In formulas here   In the code
    R^_x             C                  `observed`, the mixture's empirical covariance
    Sigma_x          S                  only inside the kernels of `mono`, `stereo` and `general`
    Sigma_b          noise              `Likelihood.noise`
    v_j              v_j                `power`, from a `SpectralModel`: `Product` or `Shared`
    R_j              R_j                `spatial`, from a `SpatialModel` in `Gem.spatial_models`:
                                        `Mixing`, `FullRank` or `Directions`
    A_j              A_j                `Mixing.columns`
    W, U, G or H                        a `Factor`
    E = W U                             `Factorisation.spectra`, a `FactorPair`
    P = G H                             `Factorisation.activations`, also a `FactorPair`
    V^ex or V^ft                        a `Factorisation`: all of W U G H
    V^ex times V^ft                     a `Product`
    xi / v                              `states.posterior_ratio`
    q, Lambda                           `States.path`, `States.transitions`
    Q (2018)                            `Shared.allocation`
    z (2018)                            `Directions.weights`

As usual in NMF, a cost's gradient is split into two non-negative terms, ``positive - negative``,
and a multiplicative update multiplies a parameter by ``negative / positive``. An array that holds
both has an axis of length two, with the negative term first. For the likelihood and ``v_j``:

    negative = tr(S^-1 C S^-1 R_j)        positive = tr(S^-1 R_j)

Two arrays are not in the papers. ``weight`` says how many observations each point counts for, and
``gate`` is a fixed mask on each source's power, through which the guides hold the fit.

Start reading at `fitting.fit`, which initialises a model, and `solver.Gem`, which iterates.
"""
