"""The model of `q2_arc.scan_network`: a Gaussian graphical model of the cells' scores.

It approximates that of ``network/``. Each margin is fitted once and each cell stands
for the expected value of its latent (``_scores/``), so that only the graph is sampled.

    z_jk ~ N(δ_jk, 1)           the deviate of j and k, given their other neighbours
    δ_jk = 0                    with chance 1 − π, by the two nodes' prevalences
    δ_jk ~ N(±μ g_jk, τ² g_jk²) otherwise, and positive with chance ω

g_jk is the deviate that a latent Fisher z of 1 would give. π, ω, μ and τ are learned.

==============  ====================================================================
``candidates``  the pairs that may be linked, and the correlations around each node
``neighbours``  each node's regression on its neighbours: z_jk
``prior``       π, ω, μ and τ
``sampler``     one chain's Gibbs sweeps over the candidates
``graph``       the chains together
``run``         a whole scan, and the same on a shuffled copy
==============  ====================================================================
"""
