"""The normal likelihood of GARCH(1,1) with its exact derivatives, for many series at once.

A point is (mu, omega, persistence, share), with alpha = persistence x share and beta the rest of
the persistence. Each constraint is then a plain bound. Series are columns, and points are rows.
"""

import numpy as np

from riskrun import Floats
from riskrun_builtin.kernels.recursion import decayed_sums

_MU, _OMEGA, _ALPHA, _BETA = range(4)


def parameters_at(points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """mu, omega, alpha and beta."""
    mu, omega, persistence, share = points.T
    return mu, omega, persistence * share, persistence * (1 - share)


def filtered(changes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The residuals, and the variances from the first period to the one after the last."""
    mu, omega, alpha, beta = parameters_at(points)
    residuals = changes - mu
    squares = _after_their_mean(residuals**2)
    terms = omega + alpha * squares
    terms[0] += beta * squares[0]
    return residuals, decayed_sums(terms, beta)


def mean_nll(changes: Floats, points: Floats) -> Floats:
    """The mean negative log-likelihood, without its constant."""
    residuals, variances = filtered(changes, points)
    nlls: Floats = (np.log(variances[:-1]) + residuals**2 / variances[:-1]).mean(axis=0) / 2
    return nlls


def slope_and_curvature(changes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian of `mean_nll` at each point."""
    gradient, hessian = _by_parameters(changes, points)
    persistence, share = points[:, 2], points[:, 3]
    jacobian = np.tile(np.eye(4), (len(points), 1, 1))
    jacobian[:, 2:, 2:] = np.array([[share, 1 - share], [persistence, -persistence]]).T
    hessian = jacobian.mT @ hessian @ jacobian
    hessian[:, [2, 3], [3, 2]] += (gradient[:, _ALPHA] - gradient[:, _BETA])[:, None]
    return np.einsum("si,sij->sj", gradient, jacobian), hessian


def _after_their_mean(values: Floats) -> Floats:
    """The period before the first stands at the mean of all."""
    return np.vstack([values.mean(axis=0), values])


def _by_parameters(changes: Floats, points: Floats) -> tuple[Floats, Floats]:
    _, _, alpha, beta = parameters_at(points)
    residuals, variances = filtered(changes, points)
    variances, squares = variances[:-1], residuals**2
    last_square, last_slope = (_after_their_mean(x)[:-1] for x in (squares, -2 * residuals))
    last_variance = np.vstack([last_square[0], variances[:-1]])
    # The variance's derivatives follow its own recursion (periods x parameters x series).
    slopes = np.stack([alpha * last_slope, np.ones_like(squares), last_square, last_variance], 1)
    slopes[0, _MU] += beta * last_slope[0]
    decayed_sums(slopes, beta)

    first = (variances - squares) / (2 * variances**2)
    second = (2 * squares - variances) / (2 * variances**3)
    gradient = np.einsum("ts,tis->si", first, slopes)
    gradient[:, _MU] -= (residuals / variances).sum(axis=0)
    hessian = (second[:, None] * slopes).T @ slopes.transpose(2, 0, 1)

    # Run backwards, the same recursion weighs the variance's second derivatives without forming
    # them. Each term below is half of a symmetric pair.
    ahead = decayed_sums(first[::-1].copy(), beta)[::-1]
    half = np.zeros_like(hessian)
    half[:, _MU] = np.einsum("ts,tis->si", residuals / variances**2, slopes)
    half[:, _MU, _MU] += (0.5 / variances + alpha * ahead).sum(axis=0) + beta * ahead[0]
    half[:, _MU, _ALPHA] += (ahead * last_slope).sum(axis=0)
    half[:, _BETA] = np.einsum("ts,tis->si", ahead[1:], slopes[:-1])
    half[:, _BETA, _MU] += ahead[0] * last_slope[0]
    return gradient / len(changes), (hessian + half + half.mT) / len(changes)
