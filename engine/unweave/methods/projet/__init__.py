"""PROJET: projection-based demixing, after FitzGerald, Liutkus and Badeau 2016.

The channels are combined into projections ``m``, each of which cancels one location. A model of
the projections' magnitudes then says how much of each is due to each source ``j``.

    In the paper                   In the code
    locations l (pan and delay)    `Layout.locations`
    N_f, eq. 13                    `Layout.projections`, `Projector.rows`
    k_m(f), eq. 10                 `Layout.dictionary`
    Q_j                            `Layout.spread[j]`
    k_m(f)^T Q_j                   `Projector.gains[f, m, j]`
    v_m = |c_m|^alpha, eq. 27      `observed`, from `Projector.observe`
    P_j^alpha                      `power`, which for the usual alpha of one is a magnitude
    sigma_m, eq. 28                `model`, which is ``gains @ power``
    W_j and H_j, eq. 17            `NmfPowers.spectra` and `NmfPowers.activations`
    tables I to III                `Rule`

Powers are *free* where each point has a value that no NMF ties to the others. As usual in NMF, a
cost's gradient is split into two non-negative terms, ``positive - negative``. An array that holds
both has an axis of length two, with the negative term first. ``I`` is the number of channels.
"""
