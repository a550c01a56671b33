"""The design that every other is measured against."""

from typing import Literal, final

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.simulation.blocks import Block
from riskrun.simulation.outcomes import Layout
from riskrun.simulation.sampler import Design


class PlainDesign(Design):
    """Independent paths.

    A simulation may draw these by its own quickest means, and keep those of its pilot. So a
    subclass may change anything but its draws.
    """

    name = "plain"
    conditioning: Literal["never", "always", "if_it_pays"] = "never"
    """Whether event losses have their largest loss integrated out. A pilot tells if it pays."""

    @final
    def draw(self, block: Block, dimension: int, rng: np.random.Generator) -> tuple[Floats, Layout]:
        return rng.standard_normal((block.paths, dimension)), Layout()
