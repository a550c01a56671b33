"""The quick ways to the summed profit of European options.

In Black's form, the rates only shift the moneyness and scale the value. So options that share an
underlying, and an expiry if their rates move, are one function of that shift and of the volatility.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from riskrun import Flags, Floats, Indices
from riskrun_builtin.kernels.black import black, black_profits
from riskrun_builtin.kernels.black_scholes import log_of
from riskrun_builtin.kernels.checked_tables import Grid
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.moving_options import MovingOptions, sharpness
from riskrun_builtin.pricing.netted_tables import Axis, Groups, NettedTables

_TOLERANCE = 1e-9
"""A table's error, as a share of its options' strikes."""
_GRIDS = {
    False: Grid(terms=(8,), cells=(64,), checked_lines=1, halvings=3),
    True: Grid(terms=(8, 7), cells=(64, 9), checked_lines=2, halvings=2),
}
"""By whether the volatility moves."""
_VOLATILITY_WIDTH = 0.4
_FEWEST_TABULATED = {False: (5, 400), True: (12, 600)}
"""In a group, and in all. With fewer, netting costs more than it saves on a year of past days."""
_FEWEST_PAYOFFS = (20, 20)


@dataclass(frozen=True)
class _Black:
    sign: Floats
    moneyness: Floats
    deviation: Floats
    cash: Floats
    """The present value of each position's strikes."""
    today: Floats
    shift: Input
    widening: Input
    growth: Input

    @classmethod
    def of(cls, options: MovingOptions) -> Self:
        terms, changes = options.terms, options.changes
        discount = changes["rate"].times(-terms.expiry)
        return cls(
            terms.sign,
            log_of(options.prices) + terms.log_moneyness_of_one(),
            terms.deviation(),
            options.sizes * terms.strike * np.exp(-terms.rate * terms.expiry),
            options.today,
            changes["price"] + discount.times(-1) + changes["yield"].times(-terms.expiry),
            changes["volatility"],
            changes["fx"] + discount,
        )

    def values(self, rows: Indices, changes: list[Floats]) -> Floats:
        own = rows, None, None
        shift, *widening = changes
        deviation = self.deviation[own] * np.exp(sum(widening))
        values = black(self.sign[own], self.moneyness[own] + shift, deviation)
        values *= self.cash[own]
        return values

    def allowed(self, rows: Indices, values: Floats) -> Floats:
        return _TOLERANCE * np.abs(self.cash[rows, None, None])


def european_pricers(options: MovingOptions, rows: Indices) -> list[Callable[[Floats], Floats]]:
    """Together they give the profit of these rows, from the changes as factors x paths."""
    form, pricers = _Black.of(options), list[Callable[[Floats], Floats]]()
    band, is_left = sharpness(form.deviation), np.zeros(len(form.sign), bool)
    is_left[rows] = True
    for widens in (False, True):
        may_join = is_left & (band > 0) & (form.widening.moves == widens)
        if groups := _worth_netting(form, may_join, band, *_FEWEST_TABULATED[widens]):
            pricers.append(_tables(form, groups, widens))
            is_left[groups.rows] = False
    is_certain = is_left & (options.terms.volatility * options.terms.expiry == 0)
    if groups := _worth_netting(form, is_certain, band, *_FEWEST_PAYOFFS):
        pricers += [_Payoffs.of(form, own) for own in np.split(groups.rows, groups.starts[1:])]
        is_left[groups.rows] = False
    return [*pricers, _one_by_one(form, np.flatnonzero(is_left))] if is_left.any() else pricers


def _worth_netting(
    form: _Black, may_join: Flags, band: Indices, in_a_group: int, in_all: int
) -> Groups | None:
    if np.count_nonzero(may_join) < in_all:
        return None
    groups = Groups.alike(np.flatnonzero(may_join), [form.shift, form.widening, form.growth], band)
    groups = groups.of_at_least(in_a_group)
    return groups if len(groups.rows) >= in_all else None


def _tables(form: _Black, groups: Groups, widens: bool) -> NettedTables:
    grid, widths = _GRIDS[widens], groups.reduced(np.minimum, form.deviation)
    axes = [Axis(form.shift, widths, grid.cells[0] / 2)]
    if widens:
        axes.append(Axis(form.widening, np.full_like(widths, _VOLATILITY_WIDTH), grid.cells[1] / 2))
    return NettedTables(form, groups, grid, axes, form.growth, form.today)


def _one_by_one(form: _Black, rows: Indices) -> Callable[[Floats], Floats]:
    inputs = [one.take(rows) for one in (form.shift, form.widening, form.growth)]
    shape = len(inputs), max(len(one.factors) for one in inputs), len(rows)
    used, weights = np.zeros(shape, np.intp), np.zeros(shape)
    for at, one in enumerate(inputs):
        used[at, : len(one.factors)], weights[at, : len(one.factors)] = one.factors, one.weights
    today = np.array([form.sign, form.moneyness, form.deviation, form.cash, form.today])
    return partial(black_profits, today.take(rows, axis=1), used, weights)


@dataclass(frozen=True)
class _Payoffs:
    """Options that have expired or have no volatility: a straight line between any two strikes."""

    kinks: Floats
    shares: Floats
    cash: Floats
    today: float
    shift: Input
    growth: Input

    @classmethod
    def of(cls, form: _Black, rows: Indices) -> Self:
        rows = rows[np.argsort(-form.moneyness[rows], kind="stable")]
        is_call, cash = form.sign[rows] > 0, form.cash[rows]

        def exercised(amounts: Floats) -> Floats:
            """Beyond each number of kinks: the calls below, less the puts above."""
            calls, puts = np.append(0, amounts * is_call), np.append(amounts * ~is_call, 0)
            held: Floats = calls.cumsum() - puts[::-1].cumsum()[::-1]
            return held

        shares = exercised(cash * np.exp(form.moneyness[rows]))
        inputs = (one.take(rows[:1]) for one in (form.shift, form.growth))
        return cls(-form.moneyness[rows], shares, exercised(cash), form.today[rows].sum(), *inputs)

    def __call__(self, changes: Floats) -> Floats:
        shift, growth = (one.on_paths(changes, slice(1))[0] for one in (self.shift, self.growth))
        passed = np.searchsorted(self.kinks, shift)
        values: Floats = (self.shares[passed] * np.exp(shift) - self.cash[passed]) * np.exp(growth)
        return values - self.today
