"""The recipe that turns metadata into designs, for fitted and new samples alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from q2_arc._study.design.basis import Basis
from q2_arc._study.design.variables import Variable

#: A variable's position, with a level's position or None for a number.
Factor = tuple[int, int | None]


@dataclass(frozen=True)
class Column:
    """A product of indicators and of numbers in standard deviations.

    The numbers are measured from their means if ``centred``, and otherwise from
    the user's zero. The empty product is the intercept.
    """

    factors: tuple[Factor, ...]
    centred: bool = True

    def evaluate(self, variables: Sequence[Variable], values: np.ndarray) -> np.ndarray:
        """The column, from the (variables, samples) ``values`` that were read."""
        product = np.ones(values.shape[1])
        for variable, level in self.factors:
            if level is not None:
                product *= values[variable] == level
            else:
                offset = 0 if self.centred else variables[variable].offset
                product *= values[variable] + offset
        return product


@dataclass(frozen=True)
class LayerEncoding:
    """A design is [columns, log depths, basis] @ ``standardiser``.

    ``depth`` lists the tables whose depth is among them.
    """

    columns: tuple[Column, ...]
    depth: tuple[int, ...]
    standardiser: np.ndarray


@dataclass(frozen=True)
class Encoding:
    """All that was learned from the metadata of the fitted samples."""

    variables: tuple[Variable, ...]
    basis: Basis | None
    layers: dict[str, LayerEncoding]

    @property
    def needed_columns(self) -> list[str]:
        """The metadata columns that may not be blank."""
        covariates = [variable.source.column for variable in self.variables]
        places = self.basis.columns if self.basis else ()
        return list(dict.fromkeys([*covariates, *places]))

    def design(
        self, layer: str, metadata: pd.DataFrame, depths: np.ndarray
    ) -> np.ndarray:
        """The layer's standardised design for these samples, at (T, m) depths."""
        recipe = self.layers[layer]
        values = read_variables(self.variables, metadata)
        parts = [column.evaluate(self.variables, values) for column in recipe.columns]
        parts += [np.log(depths[t]) for t in recipe.depth]
        if self.basis:
            parts.append(self.basis.evaluate(metadata))
        return np.column_stack(parts) @ recipe.standardiser


def read_variables(variables: Sequence[Variable], metadata: pd.DataFrame) -> np.ndarray:
    """The (variables, samples) level positions and standardised numbers."""
    values = [variable.read(metadata) for variable in variables]
    return np.array(values, float).reshape(len(variables), len(metadata))
