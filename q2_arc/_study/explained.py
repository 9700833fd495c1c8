"""How much of the table's variance each term explains, by least squares.

This is variation partitioning with adjusted R² (Peres-Neto et al. 2006), of the
Hellinger-transformed table and of presence. It needs no model, so it is the same
whichever was fitted.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from q2_arc._study.study import SUBJECTS, Study

_OTHER_TERMS = {"depth": "Read depth", "basis": "Space and time"}
_ALIASED = 1e-8  # Of a unit column, once others are taken out.


class Explained(NamedTuple):
    """``terms`` has a row for each term, and ``features`` each feature's ``unique``."""

    terms: pd.DataFrame
    features: pd.DataFrame


class _Term(NamedTuple):
    name: str
    parts: frozenset  # An interaction holds the parts of its lower terms.
    columns: list[int]


def explained(study: Study, layer: str) -> Explained:
    """Each term's share ``alone``, and its ``unique`` share beyond the other terms.

    A term is never set against an interaction that holds it, and an interaction
    always counts beyond its lower terms. Each grouping counts beyond all the terms.
    """
    table = study.proportions.copy()
    table.data = np.sqrt(table.data) if layer == "abundance" else np.ones(table.nnz)
    matrix, terms = study.designs[layer].matrix, _terms(study, layer)

    def left(some: list[_Term], levels: np.ndarray | None = None) -> np.ndarray:
        columns = [column for term in some for column in term.columns]
        return _residual_variance(table, matrix[:, columns], levels)

    total, whole, rows = left([]), left(terms), []
    for term in terms:
        lower = [other for other in terms if other.parts < term.parts]
        others = [other for other in terms if not term.parts <= other.parts]
        alone, unique = (left(some) - left([*some, term]) for some in (lower, others))
        rows.append((term.name, alone, unique))
    if len(terms) > 1:
        rows.append(("All terms", total - whole, total - whole))
    for grouping in study.groupings:
        name = "Subjects" if grouping.name == SUBJECTS else f"Groups of {grouping.name}"
        levels = grouping.levels
        rows.append((name, total - left([], levels), whole - left(terms, levels)))
    varied = np.where(
        total > 1e-12 * table.max(axis=0).toarray()[0] ** 2, total, np.nan
    )
    overall = np.nansum(varied) or np.nan
    names = [name for name, *_ in rows]
    sums = [
        (alone.sum() / overall, unique.sum() / overall) for _, alone, unique in rows
    ]
    each = np.reshape([unique / varied for *_, unique in rows], (-1, len(total)))
    return Explained(
        pd.DataFrame(sums, names, ["alone", "unique"], float),
        pd.DataFrame(each.T, columns=names),
    )


def _terms(study: Study, layer: str) -> list[_Term]:
    design, encoding = study.designs[layer], study.encoding
    terms: dict[frozenset, _Term] = {}
    for column, role in enumerate(design.roles):
        name = _OTHER_TERMS.get(role, design.names[column])
        parts: frozenset = frozenset([name])
        if role == "covariate" and encoding:
            factors = encoding.layers[layer].columns[column].factors
            variables = [encoding.variables[v] for v in dict(factors)]
            parts = frozenset(dict(factors))
            name = ":".join(
                v.source.column if v.levels else v.name(None) for v in variables
            )
        if role != "intercept":
            terms.setdefault(parts, _Term(name, parts, [])).columns.append(column)
    return list(terms.values())


def _residual_variance(
    table: sparse.csr_matrix, columns: np.ndarray, levels: np.ndarray | None
) -> np.ndarray:
    """Each feature's, after these columns and a mean, or a mean for each level."""
    samples = table.shape[0]
    levels = np.zeros(samples, int) if levels is None else levels
    sizes = np.bincount(levels)
    means = sparse.csr_matrix((sizes[levels] ** -0.5, (levels, np.arange(samples))))
    squares = table.power(2).sum(axis=0) - (means @ table).power(2).sum(axis=0)
    squares, freedom = np.asarray(squares).ravel(), samples - len(sizes)
    if columns.shape[1]:
        within = (columns - means.T @ (means @ columns)) / np.sqrt(samples)
        basis, singular, _ = linalg.svd(within, full_matrices=False)
        basis = basis[:, singular > _ALIASED]
        squares -= ((table.T @ basis) ** 2).sum(axis=1)
        freedom -= basis.shape[1]
    return squares / (freedom if freedom > 0 else np.nan)
