"""Cholesky's decomposition, for singular matrices too."""

from typing import Literal

from riskrun import Decomposition, Floats


class Cholesky(Decomposition):
    """The lower triangular root.

    A singular matrix (pegs, duplicates, more factors than observations) is pivoted, and gives a
    root with only as many columns as its rank.
    """

    type: Literal["cholesky"] = "cholesky"

    def root(self, covariance: Floats) -> Floats:
        from riskrun_builtin.analytics.covariance import cholesky_root

        return cholesky_root(covariance)
