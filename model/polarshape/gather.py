"""Reordering the columns of a batch, twice as fast as `numpy.take` does it for bytes."""

import numpy as np

from .arrays import Array, Integers
from .jit import compiled


def gather(values: Array, columns: Integers) -> Array:
    """`values[:, columns]`, of up to 65536 columns, with zeros where `columns` is negative."""
    absent = columns < 0
    out = _take(values, np.where(absent, 0, columns).astype(np.uint16))
    out[:, np.flatnonzero(absent)] = 0
    return out


@compiled
def _take(values: Array, columns: Array) -> Array:
    out = np.empty((len(values), len(columns)), values.dtype)
    for frame in range(len(values)):
        source, target = values[frame], out[frame]
        for i in range(len(columns)):
            target[i] = source[columns[i]]
    return out
