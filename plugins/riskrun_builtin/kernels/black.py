"""Black's form of a European option: a multiple of the strike's present value.

That multiple depends only on the log moneyness ln(forward / strike) and on the deviation σ√T.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erf, erfcx

from riskrun import Floats, Indices
from riskrun_builtin.kernels import native

_ROOT_HALF = 0.5**0.5
_TAIL_TERMS = 20
_CELLS = 2**15


@cache
def _tail_series() -> Floats:
    """Φ(-z) exp(z²/2) (z + 6) in powers of (z - 6) / (z + 6), which hold it to the last digit."""
    nodes = chebyshev.chebpts1(_TAIL_TERMS)
    scores = 6 * (1 + nodes) / (1 - nodes)
    series = chebyshev.chebfit(
        nodes, erfcx(_ROOT_HALF * scores) / 2 * (scores + 6), _TAIL_TERMS - 1
    )
    return np.asarray(chebyshev.cheb2poly(series), float)


def black(sign: Floats, moneyness: Floats, deviation: Floats) -> Floats:
    """The last axis of `moneyness` runs over paths. The others may lack it, as an axis of one."""
    if native.is_compiled() and deviation.shape[-1] == 1:
        lines = (*moneyness.shape[:-1], 1)
        terms = (np.broadcast_to(term, lines).ravel() for term in (sign, deviation))
        values = np.empty(moneyness.shape)
        flat = (a.reshape(np.prod(lines), a.shape[-1]) for a in (moneyness, values))
        native.call("black_values", _tail_series(), *terms, *flat)
        return values
    first = moneyness * (_ROOT_HALF / deviation)
    first += _ROOT_HALF / 2 * deviation
    second = first - _ROOT_HALF * deviation
    for score in (first, second):
        erf(score, out=score)
        score += sign
    first *= np.exp(moneyness)
    first -= second
    first /= 2
    return first


def black_profits(today: Floats, used: Indices, weights: Floats, changes: Floats) -> Floats:
    """The options' summed profit on each path, given the changes as factors x paths.

    `today` has a row each for the signs, moneyness, deviations, strikes' present values, and the
    values to subtract. `used` factors and their `weights` (3 x terms x options) sum to what is
    added to the moneyness, and to the log growths of the deviation and of the present value.
    """
    profits = np.zeros(changes.shape[1])
    arrays = today, used, weights, changes, profits
    if native.is_compiled() and native.call("black_profits", _tail_series(), *arrays):
        return profits
    step = max(1, _CELLS // max(len(profits), 1))
    for rows in (slice(start, start + step) for start in range(0, today.shape[1], step)):
        sign, moneyness, deviation, cash, worth = today[:, rows, None]
        shift, widening, growth = (
            _weighted_sums(factors[:, rows], shares[:, rows], changes)
            for factors, shares in zip(used, weights, strict=True)
        )
        values = black(sign, moneyness + shift, deviation * np.exp(widening))
        profits += (values * (cash * np.exp(growth)) - worth).sum(axis=0)
    return profits


def _weighted_sums(factors: Indices, weights: Floats, changes: Floats) -> Floats:
    """Options x paths, with only one column if nothing has a weight."""
    sums = np.zeros((factors.shape[1], 1))
    for own, shares in zip(factors, weights, strict=True):
        if shares.any():
            sums = sums + shares[:, None] * changes[own]
    return sums
