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
# A term's test takes in every pair of levels, unless that adds more than so many.
# They cost as much as the reported ones, and their number grows as a square.
_MOST_PAIRS = 40


@dataclass(frozen=True)
class Contrast:
    """One comparison.

    Attributes
    ----------
    name, title : str
        For a column, and for a figure.
    sides : tuple
        What is compared in each of its variables.
    weights : (p,) array
        What the design's coefficients are multiplied by.
    averaged : bool
        Whether it is an average over the study's samples. It is not where an
        interaction that holds it lacks its other lower term: it is then taken at the
        reference level, or the zero, of the rest of that interaction.
    """

    name: str
    title: str
    sides: tuple[_Side, ...]
    weights: np.ndarray
    averaged: bool


@dataclass(frozen=True)
class Term:
    """A term of the formula as a whole, such as ``diet`` or ``diet:age``.

    Attributes
    ----------
    layer : str
        Whose design it is estimated in.
    variables : tuple of int
        Their positions in the study's encoding.
    contrasts : list of Contrast
        Those that are reported, and then any others that its test takes in.
    reported : int
    """

    name: str
    layer: str
    variables: tuple[int, ...]
    contrasts: list[Contrast]
    reported: int

    @property
    def shown(self) -> list[Contrast]:
        return self.contrasts[: self.reported]


def terms_of(study: Study, layers: Sequence[str], pairwise: bool) -> list[Term]:
    """The terms of these layers' formulas, each from the first layer that has it."""
    assert study.encoding is not None
    terms: dict[frozenset[int], Term] = {}
    for layer in layers:
        pairs = _by_variables(_contrasts(study, layer, pairwise=True))
        for variables, shown in _by_variables(
            _contrasts(study, layer, pairwise)
        ).items():
            known = {contrast.sides for contrast in shown}
            others = [pair for pair in pairs[variables] if pair.sides not in known]
            tested = shown + others * (len(others) <= _MOST_PAIRS)
            name = ":".join(_term_name(study.encoding.variables[v]) for v in variables)
            term = Term(name, layer, variables, tested, len(shown))
            terms.setdefault(frozenset(variables), term)
    return list(terms.values())


def covariate_values(study: Study) -> np.ndarray:
    """(variables, n): each sample's level, or its number in the reported units.

    A stored study has no metadata, so they are read back from its designs.
    """
    assert study.encoding is not None
    variables = study.encoding.variables
    values = np.zeros((len(variables), len(study.sample_ids)))
    for layer, recipe in study.encoding.layers.items():
        working = linalg.solve_triangular(
            recipe.standardiser, study.designs[layer].matrix.T, trans="T"
        )
        for column, cells in zip(recipe.columns, working, strict=False):
            numbers = [v for v, level in column.factors if level is None]
            held = np.abs(cells) > 1e-9 if len(column.factors) > 1 else cells > 0.5
            for v, level in column.factors:
                if level is not None:
                    values[v, held] = level
                elif numbers == [v]:
                    where = held | (len(column.factors) == 1)
                    shift = variables[v].offset * column.centred
                    values[v, where] = (cells[where] + shift) * variables[v].unit
    return values


def compared(contrast: Contrast, values: np.ndarray) -> np.ndarray:
    """(groups, n): the samples of each group that is compared; all, for a number."""
    options = [
        [values[variable] == each for each in {level, base} - {None}]
        for variable, level, base in contrast.sides
        if level is not None
    ]
    everyone = np.ones(values.shape[1], bool)
    cells = itertools.product(*options)
    return np.array([np.all([everyone, *cell], axis=0) for cell in cells])


def _term_name(variable: Variable) -> str:
    name = variable.source.column if variable.levels else variable.name(None)
    return _printable(name)


def _printable(name: str) -> str:
    """Tabs and line breaks would break a table's header."""
    return "".join(c if c.isprintable() else " " for c in name)


def _by_variables(
    contrasts: Iterator[Contrast],
) -> dict[tuple[int, ...], list[Contrast]]:
    """A number and its powers are one term."""
    found = defaultdict(list)
    for contrast in contrasts:
        found[tuple(dict.fromkeys(side[0] for side in contrast.sides))].append(contrast)
    return found


def _contrasts(study: Study, layer: str, pairwise: bool) -> Iterator[Contrast]:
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
            name, title = _name(sides, variables, pairwise), _title(sides, variables)
            weights = working @ recipe.standardiser / unit
            yield Contrast(name, title, sides, weights, averaged)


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
    return _printable(":".join(parts))


def _title(sides: tuple[_Side, ...], variables: Sequence[Variable]) -> str:
    """``diet: vegan against fish``, or ``For one unit of age``."""
    if len(sides) > 1:
        return _name(sides, variables, pairwise=True)
    ((position, level, base),) = sides
    variable = variables[position]
    if level is None:
        return f"For one unit of {variable.name(None)}"
    compared = f"{variable.levels[level]} against {variable.levels[base or 0]}"
    return f"{variable.source.column}: {compared}"
