"""Hamiltonian steps (Neal 2011) of the probit layer, with its latents integrated out.

A cell far from zero says little about θ_k or f_i, but its latent value pins both. In
a table of rare or site-bound features most cells are such, and Gibbs steps crawl.
These steps use the likelihood Π Φ(±η_ik) itself:

    features.py   each θ_k, and then its scale (stretch.py)
    shift.py      the factors' mean in each stratum; see ``regression/strata.py``
    samples.py    each f_i

A cell is *odd* if it has the rarer sign of its feature in its stratum. What the
likelihood knows comes from the cells near zero, which are about as many as the odd ones
and lie among them. So each mass matrix is built from the odd cells, and does not depend
on what the step moves.
"""
