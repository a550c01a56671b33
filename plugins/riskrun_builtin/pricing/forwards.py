"""Currency forwards: two amounts, each discounted on a curve or at a flat rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Market, Moves, Payments, Pricer, Spot
from riskrun_builtin.pricing.columns import NONE, Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flow_holdings import FlowHoldings
from riskrun_builtin.pricing.flows import Flows
from riskrun_builtin.pricing.quoted import on_quotes


@dataclass(frozen=True)
class Legs(Columns):
    """Amounts that are discounted at flat rates. Each forward has two, in its order."""

    currency: NDArray[np.str_]
    fx: Indices
    time: Floats
    amount: Floats
    rate: Floats

    def present_values(self, years: float) -> Floats:
        """In their own currencies. One that has fallen due stays, at its face value."""
        return self.amount * np.exp(-self.rate * np.maximum(self.time - years, 0))

    def exchange_rates(self, spot: Spot) -> Floats:
        rates: Floats = np.append(spot.levels, 1.0)[self.fx]
        return rates


@dataclass(frozen=True)
class ForwardHoldings(Holdings):
    """The sum of the legs on curves and the others. Among `flat`, the former have no amount."""

    on_curves: Holdings
    flat: Legs
    rate_factors: Indices

    @property
    def depends_on_levels_alone(self) -> bool:
        return self.on_curves.depends_on_levels_alone

    def select(self, rows: Indices) -> "ForwardHoldings":
        legs = np.add.outer(2 * rows, [0, 1]).ravel()
        return replace(self, on_curves=self.on_curves.select(rows), flat=self.flat.take(legs))

    def values(self, spot: Spot) -> Floats:
        return self.on_curves.values(spot) + _by_forward(self._flat_values(spot, 0))

    def profits(self, moves: Moves) -> Floats:
        now, later = (self._flat_values(moves.spot, years) for years in (0, moves.years))
        changes = np.column_stack([moves.relative, np.zeros(moves.paths)])[:, self.flat.fx]
        return self.on_curves.profits(moves) + _by_forward(later - now + later * changes)

    def netted(self, spot: Spot, years: float) -> Pricer:
        now, later = self._flat_values(spot, 0), self._flat_values(spot, years)
        is_foreign = self.flat.fx != NONE
        exposures = np.bincount(self.flat.fx[is_foreign], later[is_foreign], len(spot.levels))
        on_curves = self.on_curves.netted(spot, years)
        return partial(_netted, on_curves, exposures.astype(float), (later - now).sum())

    def deltas(self, spot: Spot) -> Deltas:
        own = self.on_curves.deltas(spot)
        return Deltas.joined([(own.positions, own.factors, own.values), self._exposures(spot)])

    def gammas(self, spot: Spot) -> Gammas:
        own, (rows, fx, values) = self.on_curves.gammas(spot), self._exposures(spot)
        parts = (own.positions, own.first, own.second, own.values), (rows, fx, fx, values)
        return Gammas.joined(parts)

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        own, by_rates = self.on_curves.deltas(spot), -self.flat.time * self._flat_values(spot, 0)
        per_level = own.values / np.where(spot.is_log, spot.levels, 1.0)[own.factors]
        per_level *= np.isin(own.factors, self.rate_factors)
        by_curves = np.bincount(own.positions, per_level, len(by_rates) // 2)
        return {"dv01": (by_curves + _by_forward(by_rates)) / 1e4}

    def projected_payments(self, spot: Spot) -> Payments:
        legs = np.flatnonzero(self.flat.amount)
        flat, own = self.flat.take(legs), self.on_curves.projected_payments(spot)
        assert own is not None
        return Payments(
            np.append(own.positions, legs // 2),
            np.append(own.years, flat.time),
            np.append(own.currencies, flat.currency),
            np.append(own.amounts, flat.amount),
        )

    def carried_forward(
        self, spot: Spot, years: float, market: Market
    ) -> tuple[Holdings, Mapping[int, int]]:
        found = self.on_curves.carried_forward(spot, years, market)
        assert found is not None
        flat = replace(self.flat, time=np.maximum(self.flat.time - years, 0))
        return replace(self, on_curves=found[0], flat=flat), {}

    def _flat_values(self, spot: Spot, years: float) -> Floats:
        return self.flat.present_values(years) * self.flat.exchange_rates(spot)

    def _exposures(self, spot: Spot) -> tuple[Indices, Indices, Floats]:
        legs = np.flatnonzero((self.flat.fx != NONE) & (self.flat.amount != 0))
        return legs // 2, self.flat.fx[legs], self._flat_values(spot, 0)[legs]


def _by_forward(legs: Floats) -> Floats:
    return legs[..., ::2] + legs[..., 1::2]


def _netted(on_curves: Pricer, exposures: Floats, accrued: float, moves: Moves) -> Floats:
    return on_curves(moves) + moves.relative @ exposures + accrued


def forwards_held(
    forwards: Sequence[Sequence[Mapping[str, Any]]],
    names: Sequence[str],
    market: Market,
) -> Holdings:
    """From the `curve`, `rate`, `currency`, `fx`, `time` and `amount` of each one's two legs."""
    rows = [leg for legs in forwards for leg in legs]
    legs = Legs.of(rows)
    curves = np.array([NONE if r["curve"] is None else r["curve"] for r in rows])
    at = np.flatnonzero(curves != NONE)
    flows = Flows.fixed(at // 2, curves[at], legs.time[at], legs.amount[at])
    used = Curves(names, market)
    on_curves = on_quotes(FlowHoldings(len(forwards), used, flows), used)
    if len(at) == len(rows):
        return on_curves
    flat = replace(legs, amount=np.where(curves == NONE, legs.amount, 0.0))
    rate_factors = np.flatnonzero([factor.role == "rate" for factor in market.factors])
    return ForwardHoldings(on_curves, flat, rate_factors)
