"""Time-domain variational EM, after Leglaive, Badeau and Richard 2017.

Each source is Gaussian in the MDCT domain, with NMF variances. It reaches each channel by true
convolution, so a room may ring for longer than the window.

| In the paper                                   | In the code                          |
|------------------------------------------------|--------------------------------------|
| i, j, f and n                                  | channel, source, bin and frame       |
| L_s, L_a and T                                 | ``source_length``, taps, ``length``  |
| x_i(t), eq. 1                                  | ``mixture[i]``                       |
| a_ij(t), the mixing filters                    | ``Mixer.filters[j, i]``              |
| psi_fn(t), the atoms of eq. 3                  | ``Mixer.transforms[j]``              |
| g_ij,fn(t), those atoms filtered, eq. 6        | never formed; `Mixer` applies them   |
| the sum over t of g_ij,fn(t)^2                 | ``Mixer.atom_energies()[j][i, f]``   |
| W_j and H_j, transposed, eq. 4                 | ``Nmf.spectra``, ``Nmf.activations`` |
| v_j,fn, the prior variance                     | ``Nmf.variances()[n, f]``            |
| sigma_i^2, eq. 7                               | ``Vem.noise[i]``                     |
| m_j,fn, the posterior mean, eq. 13             | ``Vem.means[j][n, f]``               |
| gamma_j,fn, eq. 20                             | ``Vem.posterior_variances[j][n, f]`` |
| s_j(t) and y_ij(t) as in eqs. 14 and 15        | ``Vem.dry()``, ``Vem.images()``      |
| L(q; theta), eq. 10                            | ``Vem.free_energy()``                |

`vem` has the iteration, `mixer` the mixing and its adjoint, `nmf` the sources' prior, `filters` the
filters' M-step, and `conjugate` algorithm 1. The paper starts from the true sources and filters;
`initialisation` estimates them from rough stems.
"""
