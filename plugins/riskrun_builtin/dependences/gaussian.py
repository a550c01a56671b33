"""The Gaussian copula."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from riskrun import Floats
from riskrun_builtin.dependences._elliptical import Elliptical


class Gaussian(Elliptical):
    """The parts' totals are ranked like correlated normals. Extreme years rarely coincide."""

    type: Literal["gaussian"] = "gaussian"

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(self._normals(rng, parts, paths)))
