"""The comparisons that fold changes make, as weights on a design's coefficients."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from q2_arc._study.design.encoding import Column, Factor
from q2_arc._study.design.variables import Variable
from q2_arc._study.study import Study

#: A variable, a level or None for a number, and the level that it is set against.
_Side = tuple[int, int | None, int | None]


@dataclass(frozen=True)
class Term:
    """One comparison.

    Attributes
    ----------
    name, title : str
        For a column, and for a figure.
    weights : dict
        For each layer whose formula has the term, what its coefficients are
        multiplied by.
    averaged : bool
        Whether it is an average over the study's samples. It is not where an
        interaction that holds it lacks its other lower term: it is then taken at the
        reference level, or the zero, of the rest of that interaction.
    """

    name: str
    title: str
    weights: dict[str, np.ndarray]
    averaged: bool


def terms_of(study: Study, layers: Sequence[str], pairwise: bool) -> list[Term]:
    """The terms of these layers' formulas, lowest order first."""
    found: dict[tuple[_Side, ...], Term] = {}
    for layer in layers:
        for sides, term in _layer_terms(study, layer, pairwise):
            earlier = found.get(sides, term)
            found[sides] = Term(
                earlier.name,
                earlier.title,
                earlier.weights | term.weights,
                earlier.averaged and term.averaged,
            )
    return [found[sides] for sides in sorted(found, key=len)]


def _layer_terms(
    study: Study, layer: str, pairwise: bool
) -> Iterator[tuple[tuple[_Side, ...], Term]]:
    assert study.encoding is not None
    variables, recipe = study.encoding.variables, study.encoding.layers[layer]
    design, columns = study.designs[layer], recipe.columns
    means = linalg.solve_triangular(
        recipe.standardiser, design.matrix.mean(axis=0), trans="T"
    )
    families = defaultdict(list)
    for position, column in enumerate(columns[1:], 1):
        families[tuple(variable for variable, _ in column.factors)].append(position)

    for family, positions in families.items():
        averages = {
            columns[j].factors: _averaged(columns[j], columns, means) for j in positions
        }
        unit = math.prod(variables[variable].unit for variable in family)
        averaged = all(whole for _, whole in averages.values())
        for sides in _comparisons(list(averages), pairwise):
            working = np.zeros(len(means))
            for sign, corner in _corners(sides):
                if corner in averages:
                    working[: len(columns)] += sign * averages[corner][0]
            name = _name(sides, variables, pairwise)
            weights = {layer: working @ recipe.standardiser / unit}
            key = tuple(sorted(sides, key=lambda side: side[0]))
            yield key, Term(name, _title(sides, variables), weights, averaged)


def _averaged(
    column: Column, columns: Sequence[Column], means: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Each column's share in the mean effect of ``column``, and whether all have one.

    A column that is ``column`` times a rest adds the mean of that rest.
    """
    own, weights, whole = Counter(column.factors), np.zeros(len(columns)), True
    for position, other in enumerate(columns):
        held = Counter(other.factors)
        if own - held:
            continue
        rest = held - own
        numbers = sum(count for (_, level), count in rest.items() if level is None)
        matches = [
            j
            for j, candidate in enumerate(columns)
            if Counter(candidate.factors) == rest
            and (not numbers or candidate.centred == other.centred)
        ]
        if matches:
            ways = math.prod(math.comb(held[factor], n) for factor, n in own.items())
            weights[position] = ways * means[matches[0]]
        elif not (other.centred and numbers == rest.total() == 1):  # whose mean is 0
            whole = False
    return weights, whole


def _comparisons(
    products: list[tuple[Factor, ...]], pairwise: bool
) -> Iterator[tuple[_Side, ...]]:
    """What the columns of one term compare.

    A variable that has a column for its reference level too only says where the
    others are compared, as ``diet`` does in ``diet + diet:age``.
    """
    choices: list[list[_Side]] = []
    for factors in zip(*products, strict=True):
        variable, levels = factors[0][0], list(dict.fromkeys(lv for _, lv in factors))
        if None in levels or 0 in levels:
            choices.append([(variable, level, None) for level in levels])
        else:
            bases = [0, *levels] if pairwise else [0]
            pairs = itertools.product(enumerate(bases), enumerate(levels))
            choices.append([(variable, b, a) for (i, a), (j, b) in pairs if i <= j])
    for sides in itertools.product(*choices):
        if tuple((variable, level) for variable, level, _ in sides) in products:
            yield sides


def _corners(sides: tuple[_Side, ...]) -> Iterator[tuple[int, tuple[Factor, ...]]]:
    """A difference of differences, multiplied out. The reference has no column."""
    options = [
        [(1, (variable, level))] + ([(-1, (variable, base))] if base else [])
        for variable, level, base in sides
    ]
    for choice in itertools.product(*options):
        yield math.prod(sign for sign, _ in choice), tuple(f for _, f in choice)


def _name(
    sides: tuple[_Side, ...], variables: Sequence[Variable], pairwise: bool
) -> str:
    """``diet[vegan]:age``, or among all pairs ``diet[vegan vs fish]:age``."""
    parts = []
    for (position, level, base), power in Counter(sides).items():
        variable = variables[position]
        name = variable.name(level)
        if pairwise and base is not None:
            name = f"{name[:-1]} vs {variable.levels[base]}]"
        parts.append(name + (f"^{power}" if power > 1 else ""))
    return "".join(c if c.isprintable() else " " for c in ":".join(parts))


def _title(sides: tuple[_Side, ...], variables: Sequence[Variable]) -> str:
    """``diet: vegan against fish``, or ``for one unit of age``."""
    if len(sides) > 1:
        return _name(sides, variables, pairwise=True)
    ((position, level, base),) = sides
    variable = variables[position]
    if level is None:
        return f"for one unit of {variable.name(None)}"
    compared = f"{variable.levels[level]} against {variable.levels[base or 0]}"
    return f"{variable.source.column}: {compared}"
