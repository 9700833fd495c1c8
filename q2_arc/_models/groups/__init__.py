"""The model of `q2_arc.compare_networks`: networks that share most of their edges.

Each group g has the whole model of `precision` to itself, with its own scales,
margins, effects and sizes t. The groups meet in the weights of their edges,

    w_gjk = K_gjk / √(t_gj t_gk)

which no change in a feature's scale alters. A pair's pattern says which groups have
an edge, and which of those have the very same weight.

======  ===============  ================================================  ==========
Symbol  In the code      Meaning                                           File
======  ===============  ================================================  ==========
        pattern          classes of groups, each with one weight           patterns
w       weight           an edge's strength, with the sign of K            columns
m, σ    slab             the mean and spread of the weights                prior
t, v    size, rate       the scale of K's row, and the rate of its prior   prior
ν_g     freedom          the group's share of ν                            start
a, λ    traits, reach    a subject's level in every group, and its scale   crossing
======  ===============  ================================================  ==========

`sampler.Groups.sweep` lists the updates.
"""
