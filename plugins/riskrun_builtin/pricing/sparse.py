"""Tables of values under several keys: adding up their repeats, and joining two of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskrun import Floats, Indices


def groups_of(*keys: NDArray[Any]) -> tuple[Indices, Indices]:
    """The first row with each combination of keys, in their order, and each row's combination."""
    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        if (key != key[:1]).any():
            distinct, at = np.unique(key, return_inverse=True)
            if int(codes.max()) * len(distinct) >= 2**62:
                codes = np.unique(codes, return_inverse=True)[1]
            codes = codes * len(distinct) + at
    _, first, group = np.unique(codes, return_index=True, return_inverse=True)
    return first, group


def summed(values: Floats, *keys: Indices) -> tuple[Floats, list[Indices]]:
    """The sum under each combination of keys, and those keys."""
    first, group = groups_of(*keys)
    return np.bincount(group, values, len(first)).astype(float), [key[first] for key in keys]


def rows_by_group(group: Indices) -> list[Indices]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(group) else []


def pairs_with_equal(left: Indices, right: Indices) -> tuple[Indices, Indices]:
    """Every pair of a row of `left` and a row of `right` that hold the same number."""
    order = np.argsort(right, kind="stable")
    starts, stops = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    counts = stops - starts
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(np.arange(len(left)), counts), order[np.repeat(starts, counts) + within]
