"""Checks on what a component returns, so that a fault is blamed on the one that made it."""

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import PluginError


def checked(values: object, shape: tuple[int, ...], component: object, what: str) -> Floats:
    """`values` as an array, if it has this shape and is finite; else a `PluginError`."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise PluginError(f"returned {what} that are not numbers", component) from None
    if array.shape != shape:
        raise PluginError(f"returned {what} of shape {array.shape}, not {shape}", component)
    if not np.isfinite(array).all():
        raise PluginError(f"returned NaN or infinity among its {what}", component)
    return array
