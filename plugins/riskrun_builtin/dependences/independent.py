"""Parts that have nothing to do with each other."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from riskrun import Dependence, Floats


class Independent(Dependence):
    """The parts lose independently, so their paths are simply added."""

    type: Literal["independent"] = "independent"
    independent: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        return rng.random((len(parts), paths))
