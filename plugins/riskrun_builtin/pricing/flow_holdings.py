"""Positions that are made of cash flows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Market, Moves, Payments, Pricer, Spot
from riskrun_builtin.pricing.chain import Chain
from riskrun_builtin.pricing.columns import NONE
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flow_pricer import FlowPricer
from riskrun_builtin.pricing.flows import Flows, Zeros


@dataclass(frozen=True)
class FlowHoldings(Holdings):
    count: int
    curves: Curves
    flows: Flows
    _netted: dict[float, Zeros] = field(default_factory=dict, init=False, repr=False)
    """By the years that pass. A backtest asks for the same on each of its days."""
    _latest: dict[tuple[bytes, float], FlowPricer] = field(
        default_factory=dict, init=False, repr=False
    )
    """The last pricer of single positions, since reports ask for a few paths at a time."""

    @property
    def depends_on_levels_alone(self) -> bool:
        return True

    def select(self, rows: Indices) -> "FlowHoldings":
        renumbered = np.full(self.count, NONE)
        renumbered[rows] = np.arange(len(rows))
        flows = replace(self.flows, owner=renumbered[self.flows.owner])
        return FlowHoldings(len(rows), self.curves, flows.take(flows.owner != NONE))

    def values(self, spot: Spot) -> Floats:
        return self._by_position(self._zeros, 1.0, spot)

    def profits(self, moves: Moves) -> Floats:
        key = moves.spot.levels.tobytes(), moves.years
        if (pricer := self._latest.get(key)) is None:
            later = self.flows.as_zeros(moves.years) if moves.years else self._zeros
            pricer = FlowPricer.of(self._zeros, later, self.count, self.curves, moves.spot)
            self._latest.clear()
            self._latest[key] = pricer
        return pricer(moves)

    def netted(self, spot: Spot, years: float) -> Pricer:
        for age in {0.0, years} - self._netted.keys():
            self._netted[age] = (self.flows.as_zeros(age) if age else self._zeros).netted()
        pricer = FlowPricer.of(self._netted[0.0], self._netted[years], 1, self.curves, spot)
        return partial(_only_account, pricer)

    def netted_by_group(self, spot: Spot, years: float, groups: Indices, count: int) -> Pricer:
        now = replace(self._zeros, owner=groups[self._zeros.owner])
        later = self.flows.as_zeros(years) if years else None
        later = now if later is None else replace(later, owner=groups[later.owner])
        return FlowPricer.of(now, later, count, self.curves, spot)

    def deltas(self, spot: Spot) -> Deltas:
        return self._chain(spot).deltas()

    def gammas(self, spot: Spot) -> Gammas:
        return self._chain(spot).gammas()

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        zeros = self._zeros.take((self._zeros.spread != 0) | (self._zeros.spread_factor != NONE))
        return {"cs01": self._by_position(zeros, -zeros.time / 1e4, spot)}

    def projected_payments(self, spot: Spot) -> Payments:
        flows, currencies = self.flows, np.array([one.currency for one in self.curves.found], str)
        amounts = flows.payments(self.curves, spot)
        return Payments(flows.owner, flows.time, currencies[flows.curve], amounts)

    def carried_forward(
        self, spot: Spot, years: float, market: Market
    ) -> tuple["FlowHoldings", Mapping[int, int]]:
        flows = self.flows.carried_forward(years, self.curves, spot)
        return FlowHoldings(self.count, Curves(self.curves.names, market), flows), {}

    @cached_property
    def _zeros(self) -> Zeros:
        return self.flows.as_zeros(0.0)

    def _by_position(self, zeros: Zeros, weights: Floats | float, spot: Spot) -> Floats:
        values = weights * zeros.values(self.curves, spot)
        return np.bincount(zeros.owner, values, self.count).astype(float)

    def _chain(self, spot: Spot) -> Chain:
        zeros, curves = self._zeros, self.curves
        inputs = {"exponent": zeros.exponents(curves), "fx": curves.exchange_rates(zeros.curve)}
        local = zeros.amount * np.exp(-inputs["exponent"].today(spot))
        gradient = {"exponent": -local * inputs["fx"].today(spot), "fx": local}
        hessian = {("exponent", name): -slope for name, slope in gradient.items()}
        return Chain(zeros.owner, inputs, spot, gradient, hessian)


def _only_account(pricer: FlowPricer, moves: Moves) -> Floats:
    return pricer(moves)[:, 0]
