"""Positions that are sets of cash flows on zero curves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot
from riskrun_builtin.pricing.chain import Chain
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flow_pricer import CurvePricer
from riskrun_builtin.pricing.flows import FloatingLegs, Flows


@dataclass(frozen=True)
class FlowHoldings(Holdings):
    count: int
    curves: Curves
    flows: Flows
    floating: FloatingLegs | None = None
    """One for each position, if any."""

    def select(self, rows: Indices) -> "FlowHoldings":
        renumbered = np.full(self.count, -1)
        renumbered[rows] = np.arange(len(rows))
        flows = replace(self.flows, owner=renumbered[self.flows.owner])
        floating = self.floating.take(rows) if self.floating else None
        return FlowHoldings(len(rows), self.curves, flows.take(flows.owner >= 0), floating)

    def values(self, spot: Spot) -> Floats:
        values = self._flow_values(self.flows, spot)
        return np.bincount(self.flows.owner, values, self.count).astype(float)

    def profits(self, moves: Moves) -> Floats:
        profits = np.zeros((moves.paths, self.count))
        for owners, pricer in self._pricers(moves.spot, moves.years, net=False):
            profits[:, owners] += pricer(moves)
        return profits

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(_summed, [pricer for _, pricer in self._pricers(spot, years, net=True)])

    def deltas(self, spot: Spot) -> Deltas:
        return self._chain(spot).deltas()

    def gammas(self, spot: Spot) -> Gammas:
        return self._chain(spot).gammas()

    def _chain(self, spot: Spot) -> Chain:
        flows, curves, time = self.flows, self.curves, self.flows.time
        inputs = {"rate": curves.rates(flows.curve, time), "fx": curves.exchange_rates(flows.curve)}
        local = flows.present_values(curves, spot)
        gradient = {"rate": -time * local * inputs["fx"].today(spot), "fx": local}
        hessian = {("rate", name): -time * slope for name, slope in gradient.items()}
        return Chain(flows.owner, inputs, spot, gradient, hessian)

    def _flow_values(self, flows: Flows, spot: Spot) -> Floats:
        """Each flow's value in the scenario's currency."""
        rates = self.curves.exchange_rates(flows.curve).today(spot)
        return flows.present_values(self.curves, spot) * rates

    def _pricers(
        self, spot: Spot, years: float, *, net: bool
    ) -> Iterator[tuple[Indices, CurvePricer]]:
        """For each curve, the positions on it and their pricer; netted, they share one account."""
        now, later = self.flows, self.flows.after(years)
        if self.floating and years:
            later = Flows.joined(later, self.floating.resets(years))
        values_now, values_later = self._flow_values(now, spot), self._flow_values(later, spot)
        for number in np.unique(now.curve):
            here, there = now.curve == number, later.curve == number
            owners = np.unique(now.owner[here])
            accounts = np.zeros(self.count, np.intp)
            accounts[owners] = 0 if net else np.arange(len(owners))
            today = np.bincount(accounts[now.owner[here]], values_now[here]).astype(float)
            aged = later.time[there], values_later[there], accounts[later.owner[there]]
            yield owners, CurvePricer.of(self.curves.found[number], *aged, today)


def _summed(pricers: Sequence[CurvePricer], moves: Moves) -> Floats:
    return sum((pricer(moves)[:, 0] for pricer in pricers), np.zeros(moves.paths))
