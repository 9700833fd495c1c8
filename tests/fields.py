"""Unrelated features on a smooth field, and how well a fit recovers them."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from q2_arc._posterior.kinds import correlate
from q2_arc._posterior.prediction import predict
from q2_arc._settings import Settings
from q2_arc._simulation.generator import padded_ids
from q2_arc._study.prepare import prepare
from tests.fits import sample


def smooth_field(sites, features, seed):
    """Proportions, locations and true occurrence of unrelated features.

    Each feature follows its own mix of three plane waves, in both layers. The
    waves are not made of the model's basis functions.
    """
    rng = np.random.default_rng(seed)
    places = rng.random((sites, 2))
    angles = rng.uniform(0, np.pi) + np.pi / 3 * np.arange(3)
    directions = np.array([np.cos(angles), np.sin(angles)])
    waves = np.sqrt(2) * np.sin(4 * places @ directions + rng.uniform(0, 2 * np.pi, 3))
    chance = ndtr(0.4 + waves @ rng.normal(0, 0.5, (3, features)))
    latent = rng.normal(3 + waves @ rng.normal(0, 0.3, (3, features)), 0.4)
    squares = (rng.random(chance.shape) < chance) * latent**2
    ids = padded_ids("S", sites)
    table = pd.DataFrame(squares, ids, padded_ids("F", features))
    coordinates = pd.DataFrame(places * [5000, 5], ids, ["east_m", "north_km"])
    return table.div(table.sum(axis=1), axis=0), coordinates, chance


def score_field(sites, features, seed, **parameters):
    """Fit half of the sites, and score R and the predictions at the other half."""
    table, places, chance = smooth_field(2 * sites, features, seed)
    settings = Settings(formula="1", random_seed=seed, **parameters)
    fit = sample(prepare(table.iloc[:sites], places, settings), settings)
    found = correlate(fit, "abundance", 0.95)
    pairs = np.triu_indices(features, 1)
    composition, occurrence = predict(fit, places.iloc[sites:])
    new = table.iloc[sites:]
    return {
        "Mean size of R": np.abs(found.mean.to_numpy()[pairs]).mean(),
        "Pairs called": (found.lower * found.upper > 0).to_numpy()[pairs].mean(),
        "Error of occurrence": np.abs(occurrence.to_numpy() - chance[sites:]).mean(),
        "Hellinger": np.sqrt(1 - np.sqrt(composition * new).sum(axis=1)).mean(),
    }
