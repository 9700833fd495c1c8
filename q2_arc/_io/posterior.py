"""The posterior's HDF5 file.

======================  =========================================================
attributes              ``format`` (``ArcPosterior``) and ``version``
``settings``            JSON: the parameters of the fit
``warnings``            JSON: what the fit warned of
``study/``              the filtered table, the designs and their encoding
``chains/N/``           attributes ``seed`` (as text) and ``number``
``chains/N/LAYER/``     attribute ``thin``, and the arrays of `LayerDraws`
======================  =========================================================

Arrays of draws carry checksums, so damage shows when they are read.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from os import PathLike
from pathlib import Path

import h5py
import numpy as np

from q2_arc._io.study import read_study, write_study
from q2_arc._model.draws import LAYERS, Chain, LayerDraws
from q2_arc._results.cautions import all_warnings
from q2_arc._results.fit import Fit
from q2_arc._settings import Settings
from q2_arc._study.study import Study

FORMAT, VERSION = "ArcPosterior", 1
_POSITIVE = ("uniqueness", "radius", "subject_variance")


def save(fit: Fit, path: str | PathLike[str]) -> None:
    warnings = all_warnings(fit)
    with h5py.File(path, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION)
        for name, value in (("settings", asdict(fit.settings)), ("warnings", warnings)):
            file.create_dataset(name, data=json.dumps(value), track_times=False)
        write_study(fit.study, file.create_group("study"))
        for position, chain in enumerate(fit.chains):
            group = file.create_group(f"chains/{position}")
            group.attrs.update(seed=str(chain.seed), number=chain.number)
            for layer, draws in chain.layers.items():
                arrays = group.create_group(layer)
                arrays.attrs["thin"] = draws.thin
                for name, values in vars(draws).items():
                    if isinstance(values, np.ndarray):
                        arrays.create_dataset(
                            name,
                            data=values,
                            fletcher32=values.size > 0,
                            track_times=False,
                        )


def load(path: str | PathLike[str]) -> Fit:
    with _opened(path) as file:
        study, settings = _read_header(file)
        chains = []
        for group in _chain_groups(file, settings):
            layers = {}
            for layer in LAYERS:
                arrays = dict(_read_arrays(group[layer], layer, study, settings))
                layers[layer] = LayerDraws(
                    thin=int(group[layer].attrs["thin"]), **arrays
                )
            chains.append(
                Chain(int(group.attrs["seed"]), int(group.attrs["number"]), layers)
            )
    return Fit(study, settings, tuple(chains))


def validate(path: str | PathLike[str], thorough: bool) -> None:
    """Check the version and the layout; if ``thorough``, every value too."""
    with _opened(path) as file:
        study, settings = _read_header(file)
        for group in _chain_groups(file, settings):
            for layer in LAYERS:
                _check_shapes(group[layer], layer, study, settings)
                if thorough:
                    dict(_read_arrays(group[layer], layer, study, settings))


@contextmanager
def _opened(path: str | PathLike[str]) -> Iterator[h5py.File]:
    """Open a posterior, and turn every sign of damage into a ValueError."""
    Path(path).open("rb").close()  # a missing file is not a damaged one
    if not h5py.is_hdf5(path):
        raise ValueError("This is not an ARC posterior: it is not an HDF5 file.")
    try:
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise ValueError("This HDF5 file is not an ARC posterior.")
            version = int(file.attrs["version"])
            if version > VERSION:
                raise ValueError(
                    f"This posterior has format version {version}, and this q2-arc "
                    f"reads up to version {VERSION}. Upgrade q2-arc to open it."
                )
            yield file
    except (OSError, KeyError, TypeError, RuntimeError, json.JSONDecodeError) as error:
        raise ValueError(f"The posterior is truncated or damaged: {error}") from error


def _read_header(file: h5py.File) -> tuple[Study, Settings]:
    return read_study(file["study"]), Settings(**json.loads(file["settings"][()]))


def _chain_groups(file: h5py.File, settings: Settings) -> list[h5py.Group]:
    if len(file["chains"]) != settings.chains:
        raise ValueError(
            f"The posterior is damaged: it should hold {settings.chains} chains, and "
            f"holds {len(file['chains'])}."
        )
    return [file[f"chains/{position}"] for position in range(settings.chains)]


def _check_shapes(
    group: h5py.Group, layer: str, study: Study, settings: Settings
) -> list[str]:
    """Check the arrays that this model must have, and return their names."""
    (samples, features), draws = study.proportions.shape, settings.draws
    rank, snapshots = group["loadings"].shape[-1], group["snapshots"].size
    shapes: dict[str, tuple[int, ...]] = {
        "coefficients": (draws, features, len(study.designs[layer].roles)),
        "loadings": (draws, features, rank),
        "snapshots": (snapshots,),
        "factors": (snapshots, samples, rank),
    }
    if layer == "abundance":
        shapes.update(uniqueness=(draws, features), radius=(draws, samples))
    elif settings.detection:
        shapes.update(detection=(draws, features, 2))
    if study.subject_ids:
        shapes["subject_effects"] = (snapshots, len(study.subject_ids), features)
        shapes["subject_variance"] = (draws, features)
    for name, shape in shapes.items():
        if group[name].shape != shape:
            raise ValueError(
                f"The posterior is damaged: {group[name].name} has shape "
                f"{group[name].shape}, not {shape}."
            )
    return list(shapes)


def _read_arrays(
    group: h5py.Group, layer: str, study: Study, settings: Settings
) -> Iterator[tuple[str, np.ndarray]]:
    for name in _check_shapes(group, layer, study, settings):
        values = group[name][()]
        valid = np.isfinite(values).all()
        if name in _POSITIVE:
            valid &= (values > 0).all()
        elif name == "snapshots":
            valid &= values.size > 0 and np.isin(values, range(settings.draws)).all()
        if not valid:
            raise ValueError(
                f"The posterior is damaged: {group[name].name} holds values that are "
                "not finite, or out of range."
            )
        yield name, values
