"""The designs that need no pilot: antithetic pairs, and scrambled Sobol points."""

from collections.abc import Sequence

import numpy as np

from riskrun import Block, Design, Floats, Layout

_SCRAMBLINGS = 48
_BITS = 30


class Pairs(Design):
    name = "antithetic"

    def block_sizes(self, paths: int, usual: int) -> list[int]:
        return [2 * pairs for pairs in super().block_sizes((paths + 1) // 2, (usual + 1) // 2)]

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        half = rng.standard_normal((block.paths // 2, dimension))
        return np.concatenate([half, -half]), Layout(paired=True)


class Scramblings(Design):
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
