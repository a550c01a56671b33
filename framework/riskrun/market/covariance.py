"""The contracts for a covariance and for its root, and the checks that hold any to them."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.component import Component
from riskrun.core.errors import PluginError

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_TOLERANCE = 1e-5


class Covariance(Component):
    """Finds the covariance of the factors' changes over one period."""

    kind: ClassVar[str] = "covariance"

    @abstractmethod
    def estimate(self, run: "Run") -> Floats:
        """A positive semi-definite matrix, in the order of `run.market.factors`."""

    def before_adjustment(self, run: "Run") -> tuple[str, Floats] | None:
        """If it shrinks or repairs a matrix: what to call that matrix, and the matrix itself.

        The run warns where the adjustment moves the book's deviation much.
        """
        return None

    def thin_root(self, run: "Run") -> Floats | None:
        """If it has one at hand: a matrix A, factors x periods, with A Aᵀ = `estimate(run)`.

        Where that has fewer columns than rows, it spares a backtest each day's whole matrix.
        """
        return None


class Decomposition(Component):
    """Factors the covariance, to turn independent normals into correlated ones."""

    kind: ClassVar[str] = "decomposition"

    @abstractmethod
    def root(self, covariance: Floats) -> Floats:
        """A matrix A with A Aᵀ = covariance, which may be singular. A may have fewer columns."""


def checked_covariance(run: "Run") -> Floats:
    estimator, count = run.scenario.covariance, len(run.market.factors)
    if count == 0:
        return np.zeros((0, 0))
    matrix = checked(estimator.estimate(run), (count, count), estimator, "covariances")
    variances = matrix.diagonal()
    scale = np.sqrt(np.outer(np.abs(variances), np.abs(variances)))
    is_bounded = (np.abs(matrix) <= (1 + _TOLERANCE) * scale).all() and (variances >= 0).all()
    if not is_bounded or (np.abs(matrix - matrix.T) > _TOLERANCE * scale).any():
        raise PluginError("returned a matrix that is no covariance", estimator)
    matrix.setflags(write=False)
    return matrix


def checked_thin_root(run: "Run") -> Floats | None:
    """The estimator's own root, if it has one that is narrower than the covariance."""
    estimator, count = run.scenario.covariance, len(run.market.factors)
    if count == 0 or (found := estimator.thin_root(run)) is None:
        return None
    root = checked(found, (count, *(np.shape(found)[1:2] or [1])), estimator, "roots")
    return root if 0 < root.shape[1] < count else None


def checked_root(run: "Run", covariance: Floats) -> Floats:
    decomposition = run.scenario.decomposition
    if not covariance.any():
        return np.zeros((len(covariance), 1))
    found = decomposition.root(covariance)
    root = checked(found, (len(covariance), *np.shape(found)[1:2]), decomposition, "roots")
    volatilities = np.sqrt(covariance.diagonal())
    allowed = _TOLERANCE * np.outer(volatilities, volatilities) + 1e-14 * covariance.max()
    if root.ndim != 2 or (np.abs(root @ root.T - covariance) > allowed).any():
        if np.linalg.eigvalsh(covariance)[0] < -1e-10 * covariance.max():
            raise PluginError("returned an indefinite matrix", run.scenario.covariance)
        raise PluginError("returned a root that does not give the covariance back", decomposition)
    return np.ascontiguousarray(root)
