"""The HDF5 file of chains that have been stopped on their way.

======================  =========================================================
attributes              ``format`` (``ArcRunStates``) and ``version``
``runs/N/description``  JSON: a `RunState` without its arrays
``runs/N/sampler/``     the arrays of the sampler's state
``runs/N/kept/``        the arrays kept so far
======================  =========================================================
"""

import json
from collections.abc import Sequence
from os import PathLike

import numpy as np

from q2_arc._io.hdf5 import reading, write_array, writing
from q2_arc._io.versions import Format
from q2_arc._model.run_state import RunState

FORMAT = Format("ArcRunStates")
_HOLDERS = ("sampler", "kept")


def save(states: Sequence[RunState], path: str | PathLike[str]) -> None:
    with writing(path) as file:
        file.attrs.update(format=FORMAT.name, version=FORMAT.version)
        runs = file.create_group("runs")
        for position, state in enumerate(states):
            group, description = runs.create_group(str(position)), dict(vars(state))
            for holder in _HOLDERS:
                arrays, description[holder] = group.create_group(holder), {}
                for name, value in getattr(state, holder).items():
                    if isinstance(value, np.ndarray):
                        write_array(arrays, name, value)
                    else:
                        description[holder][name] = value
            group["description"] = json.dumps(description)


def load(path: str | PathLike[str]) -> list[RunState]:
    with reading(path, "record of chains") as file:
        if str(file.attrs.get("format")) != FORMAT.name:
            raise ValueError("This HDF5 file is not an ARC record of chains.")
        states = []
        for position in range(len(file["runs"])):
            group = file[f"runs/{position}"]
            description = json.loads(group["description"][()])
            for holder in _HOLDERS:
                for name, dataset in group[holder].items():
                    description[holder][name] = np.asarray(dataset[()])
            version = file.attrs.get("version")
            states.append(RunState(**FORMAT.migrate(description, version)))
    return states
