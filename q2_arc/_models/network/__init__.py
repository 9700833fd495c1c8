"""The model of `q2_arc.infer_network`: a sparse precision matrix, coupled to presence.

For sample i and feature k, with e_i ~ N(0, K⁻¹) and standard normal ε:

    x_ik = m_ik + e_ik                       m_ik = w_i′β_k + f_i′λ_k + u_ks
    x_ik = h((r_i y_ik − c_k) / s_k; κ_k)    where k is present
    z_ik = η_ik + ρ_k (x_ik + g_k b_i) + ε   η_ik = w_i′a_k + v_ks

A feature is present where z_ik > 0, unless it is lost, with chance 1 − π_k.

======  ===============  ================================================  ==========
Symbol  In the code      Meaning                                           File
======  ===============  ================================================  ==========
α       power            y = proportion^α                                  scales
c, s    centre, spread   each feature's own scale                          scales
g       slope            x's rise for a unit of log amount, α c / s        scales
h, κ    skewed, skew     h(v) = v + κ (√(1 + v²) − 1.35)                   cells
x, e    latent,          the latent abundance, and what the mean leaves    hidden
        residual
z, ε    -, noise         the latent presence, and what its mean leaves     hidden
r       radius           the total amount, to the power α                  radii
b       detectability    how easily a sample shows its features            (its own)
ρ       coupling         of presence to abundance                          margins
π       capture          the chance of escaping absence for other causes   margins
β, u    abundance        effects and subjects' intercepts, with λ and f    effects
a, v    presence         the same for presence, beyond those through x     effects
K, Σ    precision,       the graph's weights, and their inverse            edges
        covariance
t       size             the scale of K's row                              graph
ν       freedom          how many samples the prior of K is worth          start
μ       strength         of a typical edge: K_jk ≈ ∓μ √(t_j t_k)           graph
======  ===============  ================================================  ==========

With several tables, each has its own α, and its own r and b in every sample.

`sampler.Direct.sweep` lists the updates. Arrays of cells have a row for each feature,
and are in single precision.
"""
