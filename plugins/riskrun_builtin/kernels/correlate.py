"""Linear maps of each path's normals."""

import numpy as np

from riskrun import Floats
from riskrun_builtin.kernels import native

_PANEL = 96


def suits_tiles(factors: int, dimension: int) -> bool:
    """Whether the C is quicker than BLAS for a root of this shape."""
    return 16 <= factors < 2 * _PANEL and 16 <= dimension < 2 * _PANEL


def correlate(normals: Floats, root: Floats) -> Floats:
    """`normals @ root.T`. A large root goes in panels that skip the zeros of a triangle."""
    factors, dimension = root.shape
    if dimension == 1:
        return normals * root.T
    if suits_tiles(factors, dimension) and native.is_compiled():
        correlated = np.empty((len(normals), factors))
        if native.call("correlate", normals, root.T, correlated):
            return correlated
    if factors < 2 * _PANEL or root[:_PANEL, -1].any():
        return normals @ root.T
    correlated = np.empty((len(normals), factors))
    for start in range(0, factors, _PANEL):
        panel = root[start : start + _PANEL]
        used = int(np.flatnonzero(panel.any(axis=0)).max(initial=0)) + 1
        np.matmul(normals[:, :used], panel[:, :used].T, out=correlated[:, start : start + _PANEL])
    return correlated


def reflect(normals: Floats, mirror: Floats) -> None:
    """Householder's reflection of each path, in place, in the plane at right angles to `mirror`."""
    along, scaled = np.dot(normals, mirror), 2 / float(mirror @ mirror) * mirror
    if native.is_compiled() and normals.dtype == np.float64 and normals.flags.carray:
        native.call("subtract_outer", along, scaled, normals)
    else:
        normals -= np.multiply.outer(along, scaled)
