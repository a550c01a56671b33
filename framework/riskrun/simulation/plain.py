"""The design that every other is measured against."""

from typing import final

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.simulation.blocks import Block
from riskrun.simulation.outcomes import Layout
from riskrun.simulation.sampler import Design


class PlainDesign(Design):
    """Independent paths.

    A simulation may draw these by its own quickest means, and keep those of its pilot. So a
    subclass may change its name and its `least_paths`, but not its draws.
    """

    name = "plain"

    @final
    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        return rng.standard_normal((block.paths, dimension)), Layout()
