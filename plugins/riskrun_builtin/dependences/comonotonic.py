"""Parts that have their bad years together."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from riskrun import Dependence, Floats


class Comonotonic(Dependence):
    """Every part is at the same quantile at once: VaRs add, and nothing diversifies."""

    type: Literal["comonotonic"] = "comonotonic"
    comonotonic: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        return np.tile(rng.random(paths), (len(parts), 1))
