"""The Student t copula."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from riskrun import Floats
from riskrun_builtin.dependences._elliptical import Elliptical


class StudentT(Elliptical):
    """The parts' totals are ranked like a multivariate t, so extreme years tend to coincide."""

    type: Literal["student_t"] = "student_t"
    dof: float = Field(ge=1, description="Degrees of freedom. Fewer make joint extremes likelier.")

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        from scipy.special import stdtr

        normals = self._normals(rng, parts, paths)
        spread = np.sqrt(rng.chisquare(self.dof, paths) / self.dof)
        return np.asarray(stdtr(self.dof, normals / spread))
