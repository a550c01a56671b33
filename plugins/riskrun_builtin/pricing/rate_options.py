"""Caplets and swaptions, by Bachelier's formula.

A caplet is a swaption of one period. With U the value of the swap and A its annuity, the forward
rate is U / A above the strike, so the annuity times Bachelier's formula is

    U Φ(d) + s φ(d),   where s = σ √T A and d = U / s.

U and A are both cash flows, which bring in the curves and the exchange rate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from riskrun import Deltas, Floats, Gammas, Holdings, Indices, Market, Moves, Pricer, Spot
from riskrun_builtin.pricing.chain import Chain, Input
from riskrun_builtin.pricing.columns import NONE, Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flow_holdings import FlowHoldings
from riskrun_builtin.pricing.legs import SwapLegs
from riskrun_builtin.pricing.quoted import on_quotes
from riskrun_builtin.pricing.schedules import INSTANT
from riskrun_builtin.pricing.sparse import pairs_with_equal, summed

_CELLS = 2**18
_FAR = 40.0
"""So many deviations from the strike, an option is its intrinsic value to the last digit."""


@dataclass(frozen=True)
class RateOptions(Columns):
    owner: Indices
    """They ascend, and each position has one at least."""
    notional: Floats
    expiry: Floats
    volatility: Floats
    volatility_factor: Indices

    @property
    def volatilities(self) -> Input:
        return Input.of(self.volatility_factor, self.volatility)

    def held(self, swaps: SwapLegs, signs: Floats, curves: Curves) -> Holdings:
        """Each option has one of `swaps`, and would pay its fixed leg if its sign is 1."""
        legs = (
            FlowHoldings(len(signs), curves, f) for f in (swaps.flows(signs), swaps.annuities())
        )
        return on_quotes(RateOptionHoldings(self, *legs), curves)


@dataclass(frozen=True)
class RateOptionHoldings(Holdings):
    options: RateOptions
    swaps: FlowHoldings
    """What exercising each option gives, on a notional of one."""
    annuities: FlowHoldings

    def select(self, rows: Indices) -> "RateOptionHoldings":
        owner, kept = pairs_with_equal(rows, self.options.owner)
        options = replace(self.options.take(kept), owner=owner)
        return RateOptionHoldings(options, self.swaps.select(kept), self.annuities.select(kept))

    def values(self, spot: Spot) -> Floats:
        return self._by_position(_Today.of(self, spot).values)

    def profits(self, moves: Moves) -> Floats:
        return np.vstack(list(self._profits(_Today.of(self, moves.spot), moves)))

    def netted(self, spot: Spot, years: float) -> Pricer:
        return partial(self._summed_profits, _Today.of(self, spot))

    def sensitivities(self, spot: Spot) -> Mapping[str, Floats]:
        today = _Today.of(self, spot)
        return {"vega": self._by_position(today.density * today.root * today.annuity) / 100}

    def deltas(self, spot: Spot) -> Deltas:
        today = _Today.of(self, spot)
        found = self._combined(spot, today, ndtr(today.d), today.density)
        options = found.positions
        values = self.options.notional[options] * found.values
        return Deltas(self.options.owner[options], found.factors, values)

    def gammas(self, spot: Spot) -> Gammas:
        """The formula's own second derivative is φ(d) / s times the square of dU - d ds."""
        today = _Today.of(self, spot)
        by_deviation = today.density * today.root
        along = self._combined(spot, today, np.ones(len(today.d)), -today.d)
        bend = np.divide(today.density, today.deviation, 0 * today.d, where=today.deviation > 0)
        annuities, volatilities = self.annuities.deltas(spot), self._volatilities(spot)
        found = Gammas.joined(
            [
                _products(along, along, bend),
                _products(annuities, volatilities.deltas(), by_deviation),
                _products(volatilities.deltas(), annuities, by_deviation),
                _scaled(self.swaps.gammas(spot), ndtr(today.d)),
                _scaled(self.annuities.gammas(spot), by_deviation * today.volatility),
                _scaled(volatilities.gammas(), by_deviation * today.annuity),
            ]
        )
        options, first, second, values = _scaled(found, self.options.notional)
        return Gammas(self.options.owner[options], first, second, values)

    def carried_forward(
        self, spot: Spot, years: float, market: Market
    ) -> tuple[Holdings, Mapping[int, int]]:
        legs = self.swaps, self.annuities
        swaps, annuities = (leg.carried_forward(spot, years, market)[0] for leg in legs)
        left = self.options.expiry - years
        options = replace(self.options, expiry=np.where(left > INSTANT, left, 0))
        # An expired caplet has its rate, and waits for its payment. An expired swaption is cash.
        floating = swaps.flows.take(swaps.flows.forward_curve != NONE)
        floating = floating.take(options.expiry[floating.owner] == 0)
        fx = swaps.curves.exchange_rate_factors(floating.curve)
        expired = dict(zip(options.owner[floating.owner].tolist(), fx.tolist(), strict=True))
        return RateOptionHoldings(options, swaps, annuities), expired

    def _combined(self, spot: Spot, today: "_Today", of_swap: Floats, of_s: Floats) -> Deltas:
        """Each option's weighted sum of the derivatives of U and of s."""
        weighted = [
            (self.swaps.deltas(spot), of_swap),
            (self.annuities.deltas(spot), of_s * today.root * today.volatility),
            (self._volatilities(spot).deltas(), of_s * today.root * today.annuity),
        ]
        parts = [(d.positions, d.factors, d.values * w[d.positions]) for d, w in weighted]
        every = Deltas.joined(parts)
        values, (options, factors) = summed(every.values, every.positions, every.factors)
        return Deltas(options, factors, values)

    def _volatilities(self, spot: Spot) -> Chain:
        count, inputs = len(self.options.owner), {"volatility": self.options.volatilities}
        return Chain(np.arange(count), inputs, spot, {"volatility": np.ones(count)}, {})

    def _profits(self, today: "_Today", moves: Moves) -> Iterator[Floats]:
        """Paths x positions, for a few paths at a time."""
        options = self.options
        root = np.sqrt(np.maximum(options.expiry - moves.years, 0))
        has_factors = (options.volatility_factor != NONE).any()
        step = max(1, _CELLS // len(root))
        for start in range(0, max(moves.paths, 1), step):
            part, volatility = moves.part(start, start + step), options.volatility
            if has_factors:
                volatility = options.volatilities.on_paths(part.levels.T, slice(None)).T
            deviation = (today.annuity + self.annuities.profits(part)) * (root * volatility)
            values = _bachelier(today.swap + self.swaps.profits(part), deviation)[0]
            yield self._by_position(values - today.values)

    def _summed_profits(self, today: "_Today", moves: Moves) -> Floats:
        return np.concatenate([part.sum(axis=1) for part in self._profits(today, moves)])

    def _by_position(self, per_unit: Floats) -> Floats:
        firsts = np.flatnonzero(np.diff(self.options.owner, prepend=-1))
        sums: Floats = np.add.reduceat(per_unit * self.options.notional, firsts, axis=-1)
        return sums


@dataclass(frozen=True)
class _Today:
    """The terms of each option's formula, on a notional of one."""

    swap: Floats
    annuity: Floats
    volatility: Floats
    root: Floats
    deviation: Floats
    values: Floats
    d: Floats
    density: Floats

    @classmethod
    def of(cls, held: RateOptionHoldings, spot: Spot) -> "_Today":
        swap, annuity = held.swaps.values(spot), held.annuities.values(spot)
        volatility, root = held.options.volatilities.today(spot), np.sqrt(held.options.expiry)
        deviation = annuity * (root * volatility)
        return cls(swap, annuity, volatility, root, deviation, *_bachelier(swap, deviation))


def _bachelier(swap: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
    """The value, d and φ(d)."""
    is_near = np.abs(swap) < _FAR * deviation
    d = np.divide(swap, deviation, _FAR * np.sign(swap), where=is_near)
    density = np.exp(-0.5 * d * d) / np.sqrt(2 * np.pi)
    return swap * ndtr(d) + deviation * density, d, density


_Entries = tuple[Indices, Indices, Indices, Floats]


def _scaled(gammas: Gammas, weights: Floats) -> _Entries:
    return gammas.positions, gammas.first, gammas.second, gammas.values * weights[gammas.positions]


def _products(one: Deltas, other: Deltas, weights: Floats) -> _Entries:
    left, right = pairs_with_equal(one.positions, other.positions)
    options = one.positions[left]
    values = weights[options] * one.values[left] * other.values[right]
    return options, one.factors[left], other.factors[right], values
