"""Cholesky's decomposition, for singular matrices too."""

from contextlib import suppress
from typing import Literal

import numpy as np

from riskrun import Decomposition, Floats

_CLEARLY_DEFINITE = 1e-7
_NOTHING_LEFT = 1e-11


class Cholesky(Decomposition):
    """The lower triangular root.

    A singular matrix (pegs, duplicates, more factors than observations) is pivoted, and gives a
    root with only as many columns as its rank.
    """

    type: Literal["cholesky"] = "cholesky"

    def root(self, covariance: Floats) -> Floats:
        # On correlations, one tolerance suits factors of every size.
        volatilities = np.sqrt(covariance.diagonal())
        moving = np.flatnonzero(volatilities)
        scale = volatilities[moving]
        unit_root = _root(covariance[np.ix_(moving, moving)] / np.outer(scale, scale))
        root = np.zeros((len(covariance), max(unit_root.shape[1], 1)))
        root[moving, : unit_root.shape[1]] = scale[:, None] * unit_root
        return root


def _root(correlation: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        lower = np.asarray(np.linalg.cholesky(correlation), float)
        if (lower.diagonal() ** 2 > _CLEARLY_DEFINITE).all():
            return lower
    return _pivoted(correlation)


def _pivoted(correlation: Floats) -> Floats:
    columns = np.zeros_like(correlation)
    left = correlation.diagonal().copy()
    rank = 0
    while rank < len(left) and left.max() > _NOTHING_LEFT:
        # The first good pivot, not the best: rounding must not decide between equal ones.
        pivot = int(np.argmax(left > 0.4 * left.max()))
        column = correlation[pivot] - columns[:rank, pivot] @ columns[:rank]
        columns[rank] = column / np.sqrt(left[pivot])
        left -= columns[rank] ** 2
        left[pivot] = 0
        rank += 1
    return columns[:rank].T
