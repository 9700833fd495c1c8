"""Build and standardise one layer's design.

Each column is residualised on the intercept and on the lower-order terms that
its term contains, and scaled to unit variance. The priors act on these columns,
so neither the unit of a covariate nor its zero changes the fit.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from q2_arc._study.design.encoding import Column, Factor, LayerEncoding
from q2_arc._study.design.variables import Variable
from q2_arc._study.messages import listing
from q2_arc._study.study import Design
from q2_arc._study.table.other_tables import about_table

# A column is aliased if the earlier ones leave less than this share of its size.
_ALIASED = 1e-6


def learn_design(
    products: Sequence[tuple[Factor, ...]],
    variables: Sequence[Variable],
    values: np.ndarray,
    depths: dict[int, np.ndarray],
    several: bool,
    basis: np.ndarray,
    warnings: list[str],
) -> tuple[Design, LayerEncoding]:
    """The design of the formula's ``products``, log ``depths`` and the ``basis``.

    ``depths`` go by table, and are named for it if there are ``several``.
    """
    terms = [_term(product) for product in products]
    columns = tuple(
        Column(product, all(_term(rest) in terms for rest, _ in _expansion(product)))
        for product in products
    )
    names = [_name(product, variables) for product in products]
    covariates = np.column_stack([c.evaluate(variables, values) for c in columns])
    _refuse_aliased(covariates, names)
    _warn_of_overlap(covariates, basis, names, warnings)

    roles = ["intercept"] + ["covariate"] * (len(columns) - 1)
    parts, adjusted = [covariates], []
    for t, depth in depths.items():
        with about_table(t, several, warnings):
            if _depth_adds(covariates, parts[1:], np.log(depth), warnings):
                parts.append(np.log(depth))
                adjusted.append(t)
                names.append(f"log(read depth{f' of table {t + 1}' * several})")
    roles += ["depth"] * len(adjusted)
    roles += ["basis"] * basis.shape[1]
    names += [f"basis {number + 1}" for number in range(basis.shape[1])]
    working = np.column_stack([*parts, basis])

    standardiser = _standardiser(working, terms)
    to_user = standardiser.copy()
    to_user[: len(columns)] = linalg.solve_triangular(
        _to_working(columns, variables, values, covariates),
        standardiser[: len(columns)],
    )
    design = Design(working @ standardiser, tuple(roles), _distinct(names), to_user)
    return design, LayerEncoding(columns, tuple(adjusted), standardiser)


def _term(product: Sequence[Factor]) -> Counter[int]:
    return Counter(variable for variable, _ in product)


def _expansion(
    product: tuple[Factor, ...],
) -> list[tuple[tuple[Factor, ...], list[int]]]:
    """Each way to take numbers out of a product: what is left, and what is taken."""
    numeric = [i for i, (_, level) in enumerate(product) if level is None]
    return [
        (
            tuple(factor for i, factor in enumerate(product) if i not in taken),
            [product[i][0] for i in taken],
        )
        for size in range(1, len(numeric) + 1)
        for taken in itertools.combinations(numeric, size)
    ]


def _name(product: tuple[Factor, ...], variables: Sequence[Variable]) -> str:
    parts = [
        variables[variable].name(level) + (f"^{power}" if power > 1 else "")
        for (variable, level), power in Counter(product).items()
    ]
    # Tabs and line breaks in a level would break a table's header.
    name = "".join(c if c.isprintable() else " " for c in ":".join(parts))
    return name or "Intercept"


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Number the repeats, as when a column is itself called ``Intercept``."""
    seen: dict[str, None] = {}
    for name in names:
        options = (f"{name} ({n})" if n > 1 else name for n in itertools.count(1))
        seen[next(option for option in options if option not in seen)] = None
    return tuple(seen)


def _regress(predictors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least-squares coefficients, whatever the predictors' sizes."""
    sizes = np.linalg.norm(predictors, axis=0)
    return (np.linalg.lstsq(predictors / sizes, target, rcond=None)[0].T / sizes).T


def _unexplained(predictors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The share of the target's variance that the predictors leave."""
    residual = target - predictors @ _regress(predictors, target)
    return residual.var(axis=0) / target.var(axis=0)


def _refuse_aliased(matrix: np.ndarray, names: list[str]) -> None:
    samples, width = matrix.shape
    if width >= samples:
        raise ValueError(too_many_terms(width, samples, names[1:]))
    sizes = np.linalg.norm(matrix, axis=0)
    if not sizes.all():
        raise ValueError(
            f"No sample informs {listing(np.array(names)[sizes == 0])}: that "
            "combination does not occur among the samples that are kept. Leave the "
            "interaction out, or join its columns into one."
        )
    unit = matrix / sizes
    aliased = np.flatnonzero(np.abs(np.diag(np.linalg.qr(unit, "r"))) < _ALIASED)
    if len(aliased):
        first = aliased[0]
        weights = np.abs(_regress(unit[:, :first], unit[:, first]))
        partners = [names[j] for j in range(1, first) if weights[j] > 1e-4]
        raise ValueError(
            f"{names[first]!r} is aliased with {listing(partners or names[:1])}: "
            "among the samples that are kept, one follows from the other, so their "
            "effects cannot be told apart. Leave one out of the formula. If they are "
            "repeatedly sampled hosts or plots, use subject_column."
        )


def too_many_terms(width: int, samples: int, names: Sequence[str]) -> str:
    """The error for a design that leaves nothing to estimate correlations from."""
    return (
        f"The formula needs at least {width:,} terms, for {listing(names)}, but only "
        f"{samples} samples are kept. There must be more samples than terms: use "
        "fewer columns, levels or interactions."
    )


def _depth_adds(
    covariates: np.ndarray,
    earlier: list[np.ndarray],
    log_depth: np.ndarray,
    warnings: list[str],
) -> bool:
    """Whether depth can join the covariates and the ``earlier`` depths, unaliased."""
    known = np.column_stack([covariates, *earlier])
    if _unexplained(known, log_depth) < 1e-4 or known.shape[1] + 1 >= len(log_depth):
        others = " and the other depths" if earlier else ""
        warnings.append(
            f"Depth has no term of its own, because the covariates{others} already "
            "account for it. Their effects include the effect of depth."
        )
        return False
    if (left := _unexplained(covariates, log_depth)) < 0.1:
        warnings.append(
            f"The covariates explain {1 - left:.0%} of the variation in log depth, so "
            "their effects are hard to tell from the effect of depth."
        )
    return True


def _warn_of_overlap(
    covariates: np.ndarray, basis: np.ndarray, names: list[str], warnings: list[str]
) -> None:
    smooth = np.column_stack([covariates[:, 0], basis])
    shared = np.array(names[1:])[_unexplained(smooth, covariates[:, 1:]) < 0.1]
    if len(shared):
        warnings.append(
            f"The basis functions can reproduce over 90% of {listing(shared)}, so "
            "that effect is hard to tell from the smooth trend (spatial "
            "confounding). Compare with a fit without basis_columns."
        )


def _standardiser(working: np.ndarray, terms: list[Counter[int]]) -> np.ndarray:
    """The upper triangular A for which ``working @ A`` is the design."""
    result = np.eye(working.shape[1])
    for j in range(1, len(result)):
        lower = [0]
        if j < len(terms):
            lower = [i for i in range(j) if terms[i] < terms[j]]
        result[lower, j] = -_regress(working[:, lower], working[:, j])
        result[:, j] /= np.std(working @ result[:, j])
    return result


def _to_working(
    columns: Sequence[Column],
    variables: Sequence[Variable],
    values: np.ndarray,
    working: np.ndarray,
) -> np.ndarray:
    """The upper triangular K for which ``working @ K`` is in the user's units.

    Products are multiplied out, as in (a + ā)(b + b̄) = ab + b̄a + āb + āb̄, so that
    a large offset never meets the data in floating point.
    """
    result = np.eye(len(columns))
    for j, column in enumerate(columns):
        for rest, taken in _expansion(column.factors) if column.centred else ():
            piece = Column(rest).evaluate(variables, values)
            weights = _regress(working[:, :j], piece)
            whole = np.round(weights)
            weights = np.where(np.abs(weights - whole) < 1e-9, whole, weights)
            result[:j, j] += weights * math.prod(variables[v].offset for v in taken)
        result[:, j] *= math.prod(variables[v].unit for v, _ in column.factors)
    return result
