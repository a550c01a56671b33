"""The suite for types of position."""

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.market.factor import Wanted
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Holdings, Position
from riskrun.testing.expectations import expect, expect_array, expect_close, pickled
from riskrun.testing.setting import Setting, factors_for

_PATHS = 64


def check_position(position: Position, setting: Setting) -> None:
    wanted = position.wanted()
    expect(isinstance(wanted, Wanted), "`wanted` must return a `Wanted`")
    run = setting.run(factors_for(wanted), positions=[position, position.model_copy()])
    spot, holdings = run.market.spot, run.book.batches[0].holdings
    expect(isinstance(holdings, Holdings), "`hold` must return `Holdings`")
    values = expect_array(holdings.values(spot), (2,), "`values`")
    sizes = np.where(spot.is_log, 0.03, 0.002)
    changes = np.random.default_rng(0).standard_normal((_PATHS, len(sizes))) * sizes
    changes[0] = 0
    changes.setflags(write=False)
    profits = expect_array(holdings.profits(Moves(spot, changes, 0.0)), (_PATHS, 2), "`profits`")
    allowed = 1e-7 * np.abs(profits).max() + 1e-10 * np.abs(values).max()
    expect_close(profits[0], 0, allowed, "`profits` is not zero when nothing moves")
    expect_close(profits[:, 0], profits[:, 1], allowed, "two equal positions have other `profits`")
    later = Moves(spot, changes, 0.04)
    aged = expect_array(holdings.profits(later), (_PATHS, 2), "`profits`")
    allowed += 1e-7 * np.abs(aged).max()
    pricer = pickled(holdings.netted(spot, later.years), "the pricer from `netted`")
    netted = expect_array(pricer(later), (_PATHS,), "the pricer from `netted`")
    expect_close(netted, aged.sum(axis=1), 100 * allowed, "`netted` is not the sum of `profits`")
    chosen = holdings.select(np.array([1])).profits(later)
    chosen = expect_array(chosen, (_PATHS, 1), "`profits` after `select`")
    expect_close(chosen[:, 0], aged[:, 1], allowed, "`select` changes a position's `profits`")
    _check_derivatives(holdings, spot, sizes, np.abs(profits).max())


def _check_derivatives(holdings: Holdings, spot: Spot, sizes: Floats, typical: float) -> None:
    """Against the contract's own central differences, in units of a typical move."""
    count, found = len(sizes), []
    for kind in (type(holdings), Holdings):
        deltas, gammas = kind.deltas(holdings, spot), kind.gammas(holdings, spot)
        first, second = np.zeros((2, count)), np.zeros((2, count, count))
        np.add.at(first, (deltas.positions, deltas.factors), deltas.values)
        np.add.at(second, (gammas.positions, gammas.first, gammas.second), gammas.values)
        found.append((first * sizes, second * np.outer(sizes, sizes)))
    for name, own, differenced in zip(("deltas", "gammas"), *found, strict=True):
        allowed = 1e-3 * np.abs(differenced) + 1e-4 * typical
        expect_close(own, differenced, allowed, f"`{name}` are not the derivatives of `profits`")
