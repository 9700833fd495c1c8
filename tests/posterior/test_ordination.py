import io

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from skbio import OrdinationResults
from skbio.stats.ordination import pcoa

from q2_arc._models.regression.results.ordination import ordinate
from tests.synthetic import build_fit, with_study


@pytest.mark.parametrize("layer", ["abundance", "occurrence"])
def test_rotated_draws_of_unequal_rank_give_the_true_components(layer):
    fit, truths = build_fit(rank=3, jitter=0)
    truth = truths[layer]
    term = (truth.factors - truth.factors.mean(axis=0)) @ truth.loadings.T
    term /= np.sqrt(term.var(axis=0) + truth.noise**2)
    informed = 12
    if layer == "occurrence":
        term[:, 0], informed = 0, 11
    left, values, _ = np.linalg.svd(term, full_matrices=False)

    biplot, distances = ordinate(fit, layer)
    scores = biplot.samples.to_numpy()[:, :3]
    np.testing.assert_allclose(abs(scores), abs(left * values)[:, :3], atol=1e-4)
    np.testing.assert_allclose(
        biplot.proportion_explained, values[:4] ** 2 / (60 * informed), atol=1e-6
    )
    covariances = term.T @ (scores / scores.std(axis=0)) / 60
    np.testing.assert_allclose(biplot.features.iloc[:, :3], covariances, atol=1e-4)
    np.testing.assert_allclose(
        distances.data, np.linalg.norm(term[:, None] - term, axis=2), atol=1e-4
    )


def test_the_biplot_is_the_pcoa_of_the_distances():
    biplot, distances = ordinate(build_fit(rank=3, jitter=0.3)[0])
    reference = pcoa(distances)
    np.testing.assert_allclose(biplot.eigvals, reference.eigvals[:4], atol=1e-3)
    np.testing.assert_allclose(
        abs(biplot.samples), abs(reference.samples.iloc[:, :4]), atol=1e-3
    )
    assert biplot.proportion_explained.sum() < 1


def test_signs_do_not_depend_on_the_draws():
    first, second = (ordinate(build_fit(draws=draws)[0])[0] for draws in (20, 41))
    np.testing.assert_allclose(
        first.samples.iloc[:, :2], second.samples.iloc[:, :2], atol=0.1
    )


@pytest.mark.parametrize("rank", [1, 2])
def test_low_ranks_are_padded_to_three_axes_and_survive_a_file(rank):
    biplot, distances = ordinate(build_fit(rank=rank, chains=1)[0])
    text = biplot.write(io.StringIO()).getvalue()
    read = OrdinationResults.read(io.StringIO(text))
    assert read.samples.shape == (60, 3)
    assert read.features.shape == (12, 3)
    assert (read.proportion_explained > 0).tolist() == [i < rank for i in range(3)]
    assert (read.samples.std() > 0).tolist() == [True, True, False]
    real = read.samples.to_numpy()[:, :rank]
    np.testing.assert_allclose(distances.condensed_form(), pdist(real), atol=1e-9)


def test_rank_zero_is_refused():
    with pytest.raises(ValueError, match="no factors.*occurrence_rank"):
        ordinate(build_fit(rank=0)[0], "occurrence")


def test_occurrence_is_refused_for_a_table_without_zeros():
    full = sparse.csr_matrix(np.full((60, 12), 1 / 12))
    with pytest.raises(ValueError, match="present in every sample"):
        ordinate(with_study(build_fit()[0], proportions=full), "occurrence")
