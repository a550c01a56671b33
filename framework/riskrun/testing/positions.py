"""The suite for types of position."""

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError
from riskrun.market.factor import Wanted
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Holdings, Position
from riskrun.testing.expectations import expect, expect_array, expect_close, pickled
from riskrun.testing.setting import Setting, factors_for

_PATHS = 64
_FOREIGN = "XTS"
"""ISO 4217's code for tests, which no position names."""


def check_position(position: Position, setting: Setting) -> None:
    wanted, pair = position.wanted(), [position, position.model_copy()]
    expect(isinstance(wanted, Wanted), "`wanted` must return a `Wanted`")
    home = setting.run(factors_for(wanted), positions=pair)
    _check_holdings(home.book.batches[0].holdings, home.market.spot)
    if "factors" in setting.given or not wanted.names - wanted.currencies:
        return
    abroad = setting.run(factors_for(wanted, priced_in=_FOREIGN), positions=pair)
    try:
        holdings, market = abroad.book.batches[0].holdings, abroad.market
    except InputError:
        return  # To refuse a foreign price gives no wrong number.
    _check_holdings(holdings, market.spot, market.index(_FOREIGN))


def _check_holdings(holdings: Holdings, spot: Spot, fx: int | None = None) -> None:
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
    if fx is not None:
        _check_conversion(holdings, spot, changes, fx)
    later = Moves(spot, changes, 0.04)
    aged = expect_array(holdings.profits(later), (_PATHS, 2), "`profits`")
    allowed += 1e-7 * np.abs(aged).max()
    pricer = pickled(holdings.netted(spot, later.years), "the pricer from `netted`")
    netted = expect_array(pricer(later), (_PATHS,), "the pricer from `netted`")
    expect_close(netted, aged.sum(axis=1), 100 * allowed, "`netted` is not the sum of `profits`")
    for groups, sums in (([0, 0], aged.sum(axis=1, keepdims=True)), ([1, 0], aged)):
        pricer = holdings.netted_by_group(spot, later.years, np.array(groups), sums.shape[1])
        found = expect_array(pricer(later), sums.shape, "the pricer from `netted_by_group`")
        expect_close(found, sums, 100 * allowed, "`netted_by_group` is not the sum of `profits`")
    chosen = holdings.select(np.array([1])).profits(later)
    chosen = expect_array(chosen, (_PATHS, 1), "`profits` after `select`")
    expect_close(chosen[:, 0], aged[:, 1], allowed, "`select` changes a position's `profits`")
    if terms := holdings.linear_terms():
        quantity, price, rate, beta, funded = terms
        now, then = np.append(spot.levels, 1.0), np.column_stack([later.levels, np.ones(_PATHS)])
        from_fx = funded * now[price] * (then[:, rate] - now[rate])
        linear = quantity * (from_fx + beta * (then[:, price] - now[price]) * then[:, rate])
        expect_close(linear, aged, allowed, "`linear_terms` do not give its `profits`")
    if holdings.depends_on_levels_alone:
        midway = Moves(Spot(later.levels[1], spot.is_log), changes - changes[1], later.years)
        fault = "it declares `depends_on_levels_alone`, but two moves earn other than their sum"
        expect_close(profits[1] + holdings.profits(midway), aged, allowed, fault)
    _check_derivatives(holdings, spot, sizes, np.abs(profits).max())


def _check_conversion(holdings: Holdings, spot: Spot, changes: Floats, fx: int) -> None:
    is_fx = np.arange(len(spot.levels)) == fx

    def profits(levels: Floats, changes: Floats) -> Floats:
        return holdings.profits(Moves(Spot(levels, spot.is_log), changes, 0.0))

    usual = profits(spot.levels, changes)
    fault = (
        "on a foreign price its `profits` ignore the exchange rate's {}; convert them at the "
        "factor `market.fx(currency)`, or for a quanto give `factors` as `scenario`"
    )
    is_felt = (profits(spot.levels, np.where(is_fx, 0.0, changes)) != usual).any()
    expect(is_felt or not usual.any(), fault.format("change"))
    # Holdings of a fixed value read no level at all, and need not read this one.
    reads_fx, reads_others = (
        (profits(np.where(moved, 1.1, 1) * spot.levels, changes) != usual).any()
        for moved in (is_fx, ~is_fx)
    )
    expect(reads_fx or not reads_others, fault.format("level"))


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
