"""A small table and its metadata, for tests to spoil."""

import numpy as np
import pandas as pd

from q2_arc._settings import Settings
from q2_arc._study.prepare import prepare

IDS = [f"s{i:02}" for i in range(36)]


def make_table():
    """Counts of 8 features in 36 samples, with zeros and uneven depths."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(5, 0.8, (36, 8))) * (rng.random((36, 8)) < 0.75)
    return pd.DataFrame(counts, IDS, [f"f{k}" for k in range(8)])


def make_metadata(**extra):
    rng = np.random.default_rng(1)
    columns = {
        "diet": ["vegan", "fish", "meat"] * 12,
        "sex": ["f", "m"] * 18,
        "age": rng.integers(20, 70, 36).astype(float),
        "dose": rng.integers(1, 40, 36) / 4,
        "host": np.repeat(np.arange(1.0, 10), 4),
    }
    return pd.DataFrame(columns | extra, IDS)


def from_table(table, **parameters):
    return prepare(table, None, Settings(**parameters))


def from_metadata(metadata, formula=None, **parameters):
    return prepare(make_table(), metadata, Settings(formula=formula, **parameters))


def terms(study, layer="abundance"):
    design = study.designs[layer]
    return [design.names[j] for j in design.columns("covariate")]


def warned(study):
    return "\n".join(study.warnings)


def suspicions(study):
    """The warnings that guess at a mistake, as against those that state a fact."""
    return [text for text in study.warnings if ". If " in text and "Depth" not in text]


def draw_amounts(rng, samples, features, spread=1.0):
    """Unrelated log-normal features, with a fifth of the cells absent."""
    logs = rng.normal(size=features) + spread * rng.normal(size=(samples, features))
    amounts = np.exp(logs) * (rng.random((samples, features)) < 0.8)
    amounts[~amounts.any(axis=1), 0] = 1
    return amounts


def sequence(rng, amounts, depth_spread=0.6):
    """Counts at about 20,000 reads, with this standard deviation of log depth."""
    depths = rng.lognormal(np.log(20_000), depth_spread, len(amounts)).astype(int)
    return rng.multinomial(depths, amounts / amounts.sum(axis=1, keepdims=True))
