"""The closed forms for a linear book under normal changes."""

import numpy as np

from riskrun import Deltas, Floats, Run
from riskrun_builtin.analytics.allocation.figures import Figure, Shares
from riskrun_builtin.analytics.allocation.groups import Groups
from riskrun_builtin.methods.delta_normal import NormalLosses

_AT_ONCE = 128


def normal_shares(run: Run, groups: Groups, horizon: float) -> list[Shares]:
    count, covariance = len(groups.names), horizon * run.covariance
    deltas, total = groups.deltas(run.market.spot), run.book.deltas(run.market.spot)
    with_book = covariance @ total
    covariances = np.bincount(deltas.positions, deltas.values * with_book[deltas.factors], count)
    variance, own = max(float(total @ with_book), 0.0), _variances(deltas, covariance, count)
    shares = covariances / np.sqrt(variance) if variance else np.zeros(count)
    left = variance - 2 * covariances + own
    # The root would make much of the rounding that is left of a group that is the whole book.
    left[left < 1e-14 * (variance + own)] = 0
    saved = np.sqrt(variance) - np.sqrt(left)
    units = [NormalLosses(1.0).estimate(level) for level in run.scenario.confidence]
    return [
        Shares(
            Figure(unit.var * shares),
            Figure((unit.es or 0.0) * shares),
            Figure(unit.var * np.sqrt(own)),
            Figure(unit.var * saved),
        )
        for unit in units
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
