"""Dated cash flows on zero curves, floating legs, and the holdings that are made of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Moves, Pricer, Spot
from riskrun_builtin.pricing.chain import Chain
from riskrun_builtin.pricing.columns import Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flow_pricer import CurvePricer

_INSTANT = 1e-6
"""Half a minute in years: a payment this close to a date falls on it, whatever the rounding."""


@dataclass(frozen=True)
class Flows(Columns):
    """Amounts, each worth amount x exp(-(rate + spread) x time) in its curve's currency.

    A negative time stands for interest earned: the amount grows for that long, at that term's rate.
    """

    owner: Indices
    curve: Indices
    time: Floats
    amount: Floats
    spread: Floats

    def present_values(self, curves: Curves, spot: Spot) -> Floats:
        rates = curves.rates(self.curve, np.abs(self.time)).today(spot)
        return self.amount * np.exp(-(rates + self.spread) * self.time)

    def after(self, years: float) -> "Flows":
        """A flow that has fallen due stays, at its face value."""
        return replace(self, time=np.maximum(self.time - years, 0))


@dataclass(frozen=True)
class Schedules(Columns):
    """Payment dates, counted back from each maturity."""

    curve: Indices
    maturity: Floats
    frequency: Indices
    notional: Floats

    @property
    def counts(self) -> Indices:
        counts: Indices = np.ceil((self.maturity - _INSTANT) * self.frequency).astype(np.intp)
        return np.maximum(counts, 1)

    @property
    def next_time(self) -> Floats:
        return self.maturity - (self.counts - 1) / self.frequency

    def coupons(self, yearly_amounts: Floats) -> Flows:
        counts = self.counts
        owner = np.repeat(np.arange(len(counts)), counts)
        back = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
        time = self.maturity[owner] - back / self.frequency[owner]
        amount = (yearly_amounts / self.frequency)[owner]
        return Flows(owner, self.curve[owner], time, amount, np.zeros(len(owner)))

    def once(self, times: Floats, amounts: Floats) -> Flows:
        """One flow for each schedule."""
        return Flows(np.arange(len(times)), self.curve, times, amounts, np.zeros(len(times)))


@dataclass(frozen=True)
class FloatingLegs(Schedules):
    """Until its next payment, a leg is its notional plus that coupon then, less it at maturity."""

    def resets(self, years: float) -> Flows:
        """What the coupons that are fixed within `years` add, as flows seen from then.

        A coupon that was also paid takes the simple rate for a whole period. The running one takes
        the simple rate to its payment, as a swap without a `fixing` does today.
        """
        period, first, counts = 1 / self.frequency, self.next_time, self.counts
        due = np.floor((years + _INSTANT - first) * self.frequency + 1).clip(0, counts)
        paid = self.notional * np.maximum(due - 1, 0)
        is_running = (due > 0) & (due < counts)
        left = np.where(is_running, first + due * period - years, period)
        accruing = self.notional * (period / left - 1)
        flows = Flows.joined(
            self.once(-period, paid),
            self.once(left, -accruing),
            self.once(np.zeros(len(left)), accruing - paid),
        )
        return flows.take(flows.amount != 0)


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
