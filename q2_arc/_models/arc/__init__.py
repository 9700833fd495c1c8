"""The model of `q2_arc.fit`: its equations, its symbols, and a file for each update.

`model` describes it to the rest of the package, and `offers` lists its results. It has
two independent layers, each with its own copy of the parameters in the mean

    η_ik = w_i′β_k + f_i′λ_k + u_ks = z_i′θ_k + u_ks       for sample i of subject s

    abundance    r_i y_ik ~ N(η_ik, σ_k² / ξ_i)            where y_ik > 0
    occurrence   P(k is present in i) = Φ(η_ik)            or the logistic function

    factors      f_i ~ N(g_s, I),  g_sj ~ N(0, κ_j)        g = 0 without subjects
    subjects     u_ks ~ N(0, ψ_k),  ψ_k ~ IG(2, b_ψ s_k²)
    noise        σ_k² ~ IG(shape, b_σ s_k²),  ξ_i ~ Gamma(ν/2, ν/2)
    prior        θ_kj ~ N(θ₀, 1 / π_kj)                    adaptive: π = τ_j φ_kj / s_k²
    load         ½ log load_i ~ N(log r_i − c, 0.05²)
    detection    logit P(seen | present) = a_k + b_k log(depth_i / median depth)

Each further grouping adds a u and a g of its own, with their own ψ, κ and b_ψ. Each
further table has its own r, ξ, ν and depth in every sample; see
``_study/table/libraries``.

The order of the updates is `sweep` in ``abundance/layer.py`` and in
``occurrence/layer.py``. In the occurrence layer the paper writes α, o and ω for β, f
and λ; its δ and γ, of the basis functions, are here part of β.

=========  ===========================  ==============================================
Symbol     In the code                  Is
=========  ===========================  ==============================================
n, d, S                                 how many samples i, features k and subjects s
q, P       ``rank``, ``size``           how many factors j, and columns of z
y_ik       ``direction``                the root of a proportion; see ``signs``
m_i        ``cells.per_sample``         how many features are present in a sample
r_i        ``radius``                   the latent length of a sample
x_ik       ``x``, ``latent``            r_i y_ik, or the probit link's latent value
w_i        ``design``                   intercept, covariates, log depth and basis
f_i        ``factors``
β_k, λ_k   ``coefficients, loadings``
z_i, θ_k   ``scores``, ``theta``        (f_i, w_i) and (λ_k, β_k), but see M
M, v       ``slopes``, 1/``precision``  how z is mixed: ``correlated_effects``
θ₀         ``prior_intercept``          θ's prior mean: 0, but for the intercept
π_kj       ``precision``                θ's prior precision
τ_j, φ_kj  ``column``, ``local``        its part for a column, and for a feature
δ_j        ``increments``               τ_j / τ_(j−1), among the factors
s_k        ``prior.scale``              the size of a feature
σ_k²       ``uniqueness``
ξ_i, ν     ``weights``, ``freedom``     how quiet a sample is, and their spread
b_σ, b_ψ   ``variance_scale``           of the noise, and of the subjects
u_ks, ψ_k  ``subject_effects``, ``subject_variance``
g_s, κ_j   ``means``, ``between``       a subject's mean factors, and their variance
c          ``offset``                   between the load and the radius
a_k, b_k   ``curves``                   the baseline and the slope of detection
ω_ik       ``omega``                    the logit link's Pólya-Gamma variable
=========  ===========================  ==============================================

A move names its own variable, such as a scale or a shear, in its docstring.
"""
