"""Student's t shocks."""

import math
from typing import Any, Literal

import numpy as np

from riskrun import Floats, Innovation
from riskrun_builtin._keys import Dof


class StudentT(Innovation):
    """Student's t distribution, scaled to variance 1: symmetric, with power tails."""

    type: Literal["student_t"] = "student_t"
    dof: Dof

    def distribution(self) -> Any:
        from scipy import stats

        return stats.t(self.dof)

    def quantiles(self, normals: Floats) -> Floats:
        from scipy.special import ndtr, stdtrit

        sizes: Floats = np.abs(stdtrit(self.dof, ndtr(-np.abs(normals))))
        return np.copysign(sizes, normals) * math.sqrt(1 - 2 / self.dof)
