"""Ways to choose the quantities that convergence is judged on.

The choice is random, but the same for every chain.
"""

from collections.abc import Sequence

import numpy as np

from q2_arc._numerics.random.choice import some, some_pairs
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.model import Chosen, Kept, Layout
from q2_arc._study.study import Study


def entries(
    layout: Layout, kept: Kept, most: int, columns: np.ndarray | None = None
) -> Chosen:
    """Entries of an array that is kept at each draw, for the informed features.

    ``columns`` confines them to those positions along its last axis.
    """
    names = kept.axes[1:]
    eligible = [
        np.flatnonzero(layout.study.informed(layout.layer))
        if name == "feature"
        else np.arange(layout.axes[name].length)
        for name in names
    ]
    if columns is not None:
        eligible[-1] = columns
    shape = [len(positions) for positions in eligible]
    chosen = some(int(np.prod(shape)), most)
    places = np.unravel_index(chosen, shape) if names and len(chosen) else ()
    index = [positions[at] for positions, at in zip(eligible, places, strict=False)]
    labels = [labels_along(layout, *pair) for pair in zip(names, index, strict=False)]
    feature = labels.pop(0) if index and names[0] == "feature" else [""] * len(chosen)
    other = [", ".join(axis[c] for axis in labels) for c in range(len(chosen))]

    def values(draws: LayerDraws) -> np.ndarray:
        by_entry = np.moveaxis(draws.arrays[kept.name], 0, -1)
        return np.atleast_2d(by_entry[tuple(index)]).T

    return Chosen(feature, other, values)


def pairs(study: Study, layer: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``most`` pairs of the informed features."""
    features = np.flatnonzero(study.informed(layer))
    first, second = some_pairs(len(features), most)
    return features[first], features[second]


def labels_along(layout: Layout, axis: str, positions: np.ndarray) -> Sequence[str]:
    labels = layout.axes[axis].labels
    return [labels[at] if labels else str(at + 1) for at in positions]
