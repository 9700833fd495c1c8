"""Keep a study in an HDF5 group: numbers as arrays, and text as JSON.

The keys are the records' field names. To add, rename or remove a field, append
a migration to ``FORMAT``. It is given the description with its arrays in place.
"""

import dataclasses
import json
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from q2_arc._io.versions import Description, Format
from q2_arc._study.design.basis import Basis
from q2_arc._study.design.encoding import Column, Encoding, LayerEncoding
from q2_arc._study.design.variables import Source, Variable
from q2_arc._study.study import Design, Grouping, Losses, Measurements, Study


def _from_version_1(stored: Description) -> Description:
    """It had subjects alone, and one table, whose depth a layer used or did not."""
    if encoding := stored["encoding"]:
        layers = {
            name: layer | {"depth": (0,) if layer["depth"] else ()}
            for name, layer in encoding["layers"].items()
        }
        encoding = encoding | {"layers": layers}
    return stored | {"random_effects": (), "table_of": None, "encoding": encoding}


def _from_version_2(stored: Description) -> Description:
    """Samples had no times, every node was a feature, and losses went unrecorded."""
    return stored | {"times": None, "measured": None, "losses": None}


FORMAT = Format("study", (_from_version_1, _from_version_2))


def write_study(study: Study, group: h5py.Group) -> None:
    """Write ``study`` into the empty ``group``."""
    arrays: dict[str, np.ndarray] = {}
    description = json.dumps(_describe(study, "arrays", arrays))
    group.attrs["version"] = FORMAT.version
    group.create_dataset("description", data=description, dtype=h5py.string_dtype())
    for path, values in arrays.items():
        group.create_dataset(path, data=values, fletcher32=values.size > 0)


def read_study(group: h5py.Group) -> Study:
    """Read what ``write_study`` wrote. Damage raises ``ValueError``."""
    version = group.attrs.get("version")
    FORMAT.check(version)
    try:
        stored = _restore(json.loads(group["description"][()]), group, set())
        study = _study(FORMAT.migrate(stored, version))
        _check_shapes(study)
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise ValueError(f"The stored study is damaged: {error}") from error
    return study


def _describe(value: Any, path: str, arrays: dict[str, np.ndarray]) -> Any:
    """Nested lists and dicts, whose arrays move to ``arrays``."""
    if dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
    elif sparse.issparse(value):
        value = {name: getattr(value, name) for name in ("data", "indices", "indptr")}
    if isinstance(value, dict):
        return {k: _describe(v, f"{path}/{k}", arrays) for k, v in value.items()}
    if isinstance(value, tuple):
        return [_describe(v, f"{path}/{i}", arrays) for i, v in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return {"array": [path]}
    return value


def _restore(value: Any, group: h5py.Group, read: set[h5py.Dataset]) -> Any:
    """Turn lists back into tuples, and references back into arrays.

    No array is read twice, so a small file cannot ask for much memory.
    """
    if isinstance(value, list):
        return tuple(_restore(item, group, read) for item in value)
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("array"), list):
        (path,) = value["array"]
        if group[path] in read:
            raise ValueError(f"it names {path} twice.")
        read.add(group[path])
        return group[path][()]
    return {key: _restore(item, group, read) for key, item in value.items()}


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
        "random_effects": tuple(Grouping(**g) for g in stored["random_effects"]),
        "measured": stored["measured"] and Measurements(**stored["measured"]),
        "losses": stored["losses"] and Losses(**stored["losses"]),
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


def _check_tables(study: Study) -> None:
    of = study.table_of
    if of is not None:
        found = np.unique(of)
        is_whole = of.shape == (len(study.feature_ids),) and of.dtype.kind == "i"
        if not (is_whole and np.array_equal(found, np.arange(max(len(found), 2)))):
            raise ValueError("its features are not each in one of several tables.")
    for layer in study.encoding.layers.values() if study.encoding else ():
        if not set(layer.depth) <= set(range(study.tables.count)):
            raise ValueError("a design has the depth of a table that it lacks.")


def _check_shapes(study: Study) -> None:
    samples = len(study.sample_ids)
    for name, design in study.designs.items():
        width = len(design.names)
        found = design.matrix.shape, design.to_user.shape, len(design.roles)
        if found != ((samples, width), (width, width), width):
            raise ValueError(f"the {name} design has the wrong shape.")
    _check_tables(study)
    for name in ("depth", "subjects", "log_load", "times"):
        values, times = getattr(study, name), study.tables.count ** (name == "depth")
        if values is not None and values.shape != (times * samples,):
            raise ValueError(f"{name} does not have one value for each sample.")
    if study.measured and study.measured.values.shape != (
        len(study.measured.ids),
        samples,
    ):
        raise ValueError("a measured column does not have a value for each sample.")
    if study.losses:
        each = study.tables.count, samples
        wanted = [each, each, (len(study.dropped_features),), each[:1]]
        if [values.shape for values in vars(study.losses).values()] != wanted:
            raise ValueError("what its filters took does not match its IDs.")
    for grouping in study.groupings:
        levels, every = grouping.levels, np.arange(len(grouping.ids))
        if levels.shape != (samples,) or not np.array_equal(np.unique(levels), every):
            raise ValueError(f"the levels of {grouping.name} do not match its labels.")
