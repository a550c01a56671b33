"""Independent paths."""

from typing import Literal

import numpy as np

from riskrun import Block, Design, Floats, Layout, Sampler, SamplingTask


class Plain(Sampler):
    """Independent paths, as in the textbooks. The error falls as 1/√paths."""

    type: Literal["plain"] = "plain"

    def design(self, task: SamplingTask) -> Design:
        return PlainDesign()


class PlainDesign(Design):
    name = "plain"

    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        return rng.standard_normal((block.paths, dimension)), Layout()
