"""The spectral decomposition."""

from typing import Literal

from riskrun import Decomposition, Floats


class Eigen(Decomposition):
    """The symmetric root Q √Λ Qᵀ, from the eigenvalues Λ and eigenvectors Q.

    It gives the same distribution as Q √Λ, which the `covariance` report shows, but the same seed
    gives the same paths whichever eigenvectors a library picks.
    """

    type: Literal["eigen"] = "eigen"

    def root(self, covariance: Floats) -> Floats:
        from riskrun_builtin.analytics.covariance import symmetric_root

        return symmetric_root(covariance)
