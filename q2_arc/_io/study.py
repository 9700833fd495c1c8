"""Keep a study in an HDF5 group: numbers as arrays, and text as JSON.

The keys are the records' field names. To rename or remove a field, raise the
version and translate older descriptions in ``read_study``.
"""

import dataclasses
import json
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from q2_arc._study.basis import Basis
from q2_arc._study.encoding import Column, Encoding, LayerEncoding
from q2_arc._study.study import Design, Study
from q2_arc._study.variables import Source, Variable

_VERSION = 1


def write_study(study: Study, group: h5py.Group) -> None:
    """Write ``study`` into the empty ``group``."""
    arrays: dict[str, np.ndarray] = {}
    description = json.dumps(_describe(study, "arrays", arrays))
    group.attrs["version"] = _VERSION
    group.create_dataset("description", data=description, dtype=h5py.string_dtype())
    for path, values in arrays.items():
        group.create_dataset(path, data=values, fletcher32=values.size > 0)


def read_study(group: h5py.Group) -> Study:
    """Read what ``write_study`` wrote. Damage raises ``ValueError``."""
    if group.attrs.get("version") != _VERSION:
        raise ValueError(
            f"The study is stored in version {group.attrs.get('version')}, and this "
            f"release reads version {_VERSION}. Update q2-arc."
        )
    try:
        study = _study(_restore(json.loads(group["description"][()]), group))
        _check_shapes(study)
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise ValueError(f"The stored study is damaged: {error}") from error
    return study


def same_study(first: Study, second: Study) -> bool:
    """Whether both hold the same data and designs.

    Numbers may differ by rounding, as they do between machines.
    """
    return _same(_describe(first), _describe(second))


def _describe(
    value: Any, path: str = "", arrays: dict[str, np.ndarray] | None = None
) -> Any:
    """Nested lists and dicts. If ``arrays`` is given, arrays move there."""
    if dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
    elif sparse.issparse(value):
        value = {name: getattr(value, name) for name in ("data", "indices", "indptr")}
    if isinstance(value, dict):
        return {k: _describe(v, f"{path}/{k}", arrays) for k, v in value.items()}
    if isinstance(value, tuple):
        return [_describe(v, f"{path}/{i}", arrays) for i, v in enumerate(value)]
    if isinstance(value, np.ndarray) and arrays is not None:
        arrays[path] = value
        return {"array": [path]}
    return value


def _restore(value: Any, group: h5py.Group) -> Any:
    """Turn lists back into tuples, and references back into arrays."""
    if isinstance(value, list):
        return tuple(_restore(item, group) for item in value)
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("array"), list):
        return group[value["array"][0]][()]
    return {key: _restore(item, group) for key, item in value.items()}


def _study(stored: dict[str, Any]) -> Study:
    cells = stored["proportions"]
    proportions = sparse.csr_matrix(
        (cells["data"], cells["indices"], cells["indptr"]),
        shape=(len(stored["sample_ids"]), len(stored["feature_ids"])),
    )
    proportions.check_format()
    rebuilt = {
        "proportions": proportions,
        "designs": {name: Design(**d) for name, d in stored["designs"].items()},
        "encoding": stored["encoding"] and _encoding(stored["encoding"]),
    }
    return Study(**stored | rebuilt)


def _encoding(stored: dict[str, Any]) -> Encoding:
    return Encoding(
        tuple(
            Variable(**variable | {"source": Source(*variable["source"])})
            for variable in stored["variables"]
        ),
        stored["basis"] and Basis(**stored["basis"]),
        {
            name: LayerEncoding(
                **layer | {"columns": tuple(Column(**c) for c in layer["columns"])}
            )
            for name, layer in stored["layers"].items()
        },
    )


def _check_shapes(study: Study) -> None:
    samples = len(study.sample_ids)
    for name, design in study.designs.items():
        width = len(design.names)
        found = design.matrix.shape, design.to_user.shape, len(design.roles)
        if found != ((samples, width), (width, width), width):
            raise ValueError(f"the {name} design has the wrong shape.")
    for name in ("depth", "subjects", "log_load"):
        values = getattr(study, name)
        if values is not None and values.shape != (samples,):
            raise ValueError(f"{name} does not have one value for each sample.")


def _same(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    if isinstance(first, dict):
        return _same([*first, *first.values()], [*second, *second.values()])
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray | float):
        return np.shape(first) == np.shape(second) and np.allclose(
            first, second, rtol=1e-9, atol=1e-11, equal_nan=True
        )
    return first == second
