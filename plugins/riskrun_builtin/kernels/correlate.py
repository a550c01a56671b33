"""Turns independent normals into correlated ones."""

import numpy as np

from riskrun import Floats

_PANEL = 96


def correlate(normals: Floats, root: Floats) -> Floats:
    """`normals @ root.T`. A large root goes in panels that skip the zeros of a triangle."""
    factors, dimension = root.shape
    if dimension == 1:
        return normals * root.T
    if factors < 2 * _PANEL or root[:_PANEL, -1].any():
        return normals @ root.T
    correlated = np.empty((len(normals), factors))
    for start in range(0, factors, _PANEL):
        panel = root[start : start + _PANEL]
        used = int(np.flatnonzero(panel.any(axis=0)).max(initial=0)) + 1
        np.matmul(normals[:, :used], panel[:, :used].T, out=correlated[:, start : start + _PANEL])
    return correlated
