"""NumPy's random streams, drawn in C."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from riskrun import Floats
from riskrun_builtin.kernels import native

_FEWEST = 4096
"""Fewer draws than this do not repay the call."""
_LAYERS = 256
_TAIL_EDGE = 3.6541528853610088
_LAYER_AREA = 0.004928673233974652
"""With this edge and area, the last of the layers ends at the top of exp(−x²/2)."""


def quickened(rng: np.random.Generator) -> np.random.Generator:
    """A generator on the same stream, which gives the same normals, to rounding, sooner."""
    return _Quickened(rng.bit_generator) if can_draw_in_c(rng) else rng


def can_draw_in_c(rng: np.random.Generator) -> bool:
    is_known = type(rng) in (np.random.Generator, _Quickened)
    is_sfc64 = is_known and type(rng.bit_generator) is np.random.SFC64
    return is_sfc64 and native.is_compiled() and _agrees_with_numpy()


@contextmanager
def words_of(rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The four words of SFC64's state, for a kernel to move on."""
    bits = rng.bit_generator
    with bits.lock:
        state: Any = bits.state
        yield state["state"]["state"]
        bits.state = state


class _Quickened(np.random.Generator):
    def standard_normal(self, size: Any = None, *more: Any, **keys: Any) -> Any:
        if more or keys or size is None or np.prod(size) < _FEWEST:
            return super().standard_normal(size, *more, **keys)
        normals = np.empty(size)
        with words_of(self) as words:
            native.call("normals", words, ziggurat(), normals.reshape(-1))
        return normals


@cache
def ziggurat() -> Floats:
    """Three rows: each layer's right edge, the height of its floor, and the share of it that lies
    under the next layer up. The base comes first, and then the others from the top down."""

    def density(x: float) -> float:
        return math.exp(-0.5 * x * x)

    upwards = [_TAIL_EDGE]
    while len(upwards) < _LAYERS - 1:
        edge = upwards[-1]
        upwards.append(math.sqrt(-2 * math.log(density(edge) + _LAYER_AREA / edge)))
    downwards = upwards[::-1]
    edges = np.array([_LAYER_AREA / density(_TAIL_EDGE), *downwards])
    heights = np.array([1.0, *map(density, downwards)])
    inner = np.array([_TAIL_EDGE, 0.0, *downwards[:-1]]) / edges
    return np.array([edges, heights, inner])


@cache
def _agrees_with_numpy() -> bool:
    """If a later NumPy draws in another way, the C stands aside, lest it decide the figures."""
    ours, theirs = (kind(np.random.SFC64(0)) for kind in (_Quickened, np.random.Generator))
    count = 4 * _FEWEST  # Enough to reach the tail several times.
    return bool(np.abs(ours.standard_normal(count) - theirs.standard_normal(count)).max() < 1e-12)
