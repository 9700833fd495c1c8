"""A `RunState` in a group of an HDF5 file.

===============  ================================================================
``description``  JSON: all that is not an array
``times``        the sweep at which each draw was kept
``sampler/``     the arrays of the sampler's state
===============  ================================================================
"""

import json

import h5py
import numpy as np

from q2_arc._io.hdf5 import write_array
from q2_arc._posterior.run_state import RunState


def write_state(state: RunState, group: h5py.Group) -> None:
    arrays, plain = group.create_group("sampler"), {}
    for name, value in state.sampler.items():
        if isinstance(value, np.ndarray):
            write_array(arrays, name, value)
        else:
            plain[name] = value
    description = vars(state) | {"sampler": plain}
    del description["times"]
    write_array(group, "times", state.times)
    group.create_dataset("description", data=json.dumps(description), track_times=False)


def read_state(group: h5py.Group, whole: bool = True) -> RunState:
    """Unless it is to be ``whole``, the sampler's arrays are left out."""
    state = RunState(**json.loads(group["description"][()]), times=group["times"][()])
    times = np.asarray(state.times)
    if (
        not isinstance(state.sweeps, int)
        or not isinstance(state.sampler, dict)
        or (times.ndim, times.dtype.kind) != (1, "i")
        or (np.diff(times, prepend=0, append=state.sweeps + 1) < 1).any()
    ):
        raise OSError(f"{group.name} does not describe a run.")
    for name, dataset in group["sampler"].items() if whole else ():
        state.sampler[name] = np.asarray(dataset[()])
    return state
