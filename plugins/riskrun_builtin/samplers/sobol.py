"""Scrambled Sobol points."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from riskrun import Block, Design, Floats, Layout, Sampler, SamplingTask

_SCRAMBLINGS = 48
_BITS = 30


class Sobol(Sampler):
    """Scrambled Sobol points, which fill the space more evenly than independent ones.

    The error comes from 48 or more independent scramblings, each of a power of two points, so the
    number of paths may be rounded up by 2%.
    """

    type: Literal["sobol"] = "sobol"

    def design(self, task: SamplingTask) -> Design:
        return _Scramblings()


class _Scramblings(Design):
    name = "sobol"
    follows_loss = True

    def block_sizes(self, paths: int, usual: int) -> list[int]:
        size = 1 << max(min(paths // _SCRAMBLINGS, usual).bit_length() - 1, 0)
        return [size] * -(-paths // size)

    def least_paths(self, confidences: Sequence[float]) -> int:
        return max(super().least_paths(confidences), 64 * _SCRAMBLINGS)

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        from scipy.special import ndtri
        from scipy.stats import qmc

        points = qmc.Sobol(dimension, bits=_BITS, rng=rng).random(block.paths)
        # The middle of each cell, as a corner can be zero.
        return ndtri(points + 2.0 ** -(_BITS + 1)), Layout(joint=True)
