"""Blocks of paths and their random streams. A block depends on the scenario and its index alone."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_SMALLEST_BLOCK = 1024


@dataclass(frozen=True)
class Block:
    """One unit of work."""

    index: int
    paths: int
    round_paths: int
    """The paths in this block's whole round."""


@dataclass(frozen=True)
class Stream:
    """A named source of random numbers. Adding another stream never moves this one."""

    seed: int
    names: tuple[str, ...] = ()

    def named(self, *names: object) -> "Stream":
        return Stream(self.seed, (*self.names, *map(str, names)))

    def rng(self, index: int = 0) -> np.random.Generator:
        """The generator of block `index`."""
        hashed = hashlib.sha256("\0".join(self.names).encode(errors="replace")).digest()
        key = (int.from_bytes(hashed[:16], "little"), index)
        # Named, as NumPy's default may change; SFC64 is also its fastest.
        bits = np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        return np.random.Generator(bits)


def cut_into_blocks(paths: int, usual: int) -> list[int]:
    """Blocks of the usual size, and the rest. A rest too small to stand alone joins the last."""
    sizes = [usual] * (paths // usual)
    rest = paths % usual
    if sizes and rest < min(_SMALLEST_BLOCK, usual / 2):
        sizes[-1] += rest
    else:
        sizes.append(rest)
    return sizes


def paths_for_a_tail(confidences: Sequence[float], outcomes: int) -> int:
    """How many plain paths put this many outcomes beyond each VaR."""
    return math.ceil(round(outcomes / min(min(p, 1 - p) for p in confidences), 3))
