"""Paths in mirrored pairs."""

from typing import Literal

import numpy as np

from riskrun import Block, Design, Floats, Layout, Sampler, SamplingTask


class Antithetic(Sampler):
    """Each path comes with its mirror image, which halves the random numbers to draw.

    It does little for a far quantile. An odd number of paths is rounded up.
    """

    type: Literal["antithetic"] = "antithetic"

    def design(self, task: SamplingTask) -> Design:
        return _Pairs()


class _Pairs(Design):
    name = "antithetic"

    def block_sizes(self, paths: int, usual: int) -> list[int]:
        return [2 * pairs for pairs in super().block_sizes((paths + 1) // 2, (usual + 1) // 2)]

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        half = rng.standard_normal((block.paths // 2, dimension))
        return np.concatenate([half, -half]), Layout(paired=True)
