"""The factorial scaled hidden Markov model of Ozerov, Févotte and Charbit 2009.

The mixture is a sum of components. In each frame, a component is in one state of its Markov chain,
and plays that state's spectrum at a gain of its choosing.

| In the paper                                | In the code                            |
|---------------------------------------------|----------------------------------------|
| f and n                                     | band and frame                         |
| v_fn, the mixture's power                   | ``Fshmm.observed[n, f]``               |
| component k, with J_k > 1 states            | a `ComponentGroup` that is a chain     |
| components with J_k = 1, which are IS-NMF   | the rows of any other `ComponentGroup` |
| w_ki,f, the spectrum of state i             | ``group.spectra[i, f]``                |
| h_ki,n, its amplitude factor                | ``group.gains[n, i]``                  |
| a_kij, eq. 4                                | ``group.transitions[i, j]``            |
| h_ki,n w_ki, eq. 3                          | a row of ``terms[n]``                  |
| Q, the factorial states                     | the rows of ``state_terms``            |
| t0_I,n, the expectation of eq. 12           | ``exp(Fshmm.log_posterior[n, I])``     |
| t0_ki,n, that of eq. 6                      | ``occupancy[n, i]``                    |
| t0_kij,n, that of eq. 7, summed over n      | ``counts[i, j]``                       |
| V <(WH)^-2>_ki / t0_ki,n, section 3.2       | ``numerator[n, i]``                    |
| <(WH)^-1>_ki / t0_ki,n                      | ``denominator[n, i]``                  |

Two things are not in the paper: a weight for each band, and a gate on each source's variance.

`model` has both algorithms, `inference` the forward-backward pass, `statistics` the sums over
factorial states, and `training` the initialisation and the training on a source alone.
"""
