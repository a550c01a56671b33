"""The closed forms for a linear book under normal changes."""

import numpy as np

from riskrun import Deltas, Floats, Run
from riskrun_builtin.analytics.allocation.contributions import Contributions, Figure
from riskrun_builtin.analytics.allocation.groups import Groups
from riskrun_builtin.analytics.market_risk.parametric import standard_normal_risk

_AT_ONCE = 128


def normal_contributions(run: Run, groups: Groups, covariance: Floats) -> list[Contributions]:
    count, spot = len(groups.names), run.market.spot
    deltas, total = groups.deltas(spot), run.book.deltas(spot)
    with_book = covariance @ total
    covariances = np.bincount(deltas.positions, deltas.values * with_book[deltas.factors], count)
    variance, own = max(float(total @ with_book), 0.0), _variances(deltas, covariance, count)
    euler = covariances / np.sqrt(variance) if variance else np.zeros(count)
    left = variance - 2 * covariances + own
    # The root would make much of the rounding that is left of a group that is the whole book.
    left[left < 1e-14 * (variance + own)] = 0
    saved = np.sqrt(variance) - np.sqrt(left)
    return [
        Contributions(*map(Figure, (z * euler, es * euler, z * np.sqrt(own), z * saved)))
        for z, es in map(standard_normal_risk, run.scenario.confidence)
    ]


def _variances(deltas: Deltas, covariance: Floats, count: int) -> Floats:
    """Each group's own variance, from the few factors that each batch of groups touches."""
    order = np.argsort(deltas.positions, kind="stable")
    starts = np.arange(0, count, _AT_ONCE)
    batches = np.split(order, np.searchsorted(deltas.positions[order], starts[1:]))
    variances = np.zeros(count)
    for start, batch in zip(starts.tolist(), batches, strict=True):
        factors, columns = np.unique(deltas.factors[batch], return_inverse=True)
        dense = np.zeros((min(_AT_ONCE, count - start), len(factors)))
        np.add.at(dense, (deltas.positions[batch] - start, columns), deltas.values[batch])
        products = dense @ covariance[np.ix_(factors, factors)]
        variances[start : start + _AT_ONCE] = (products * dense).sum(axis=1)
    return np.maximum(variances, 0)
