"""Fixed and floating cash flows, and the zero-coupon amounts that they are made of."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskrun import Flags, Floats, Indices, Spot
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.columns import NONE, Columns
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.schedules import INSTANT
from riskrun_builtin.pricing.sparse import groups_of


@dataclass(frozen=True)
class _Discounted(Columns):
    owner: Indices
    curve: Indices
    time: Floats
    amount: Floats
    spread: Floats
    spread_factor: Indices
    """Its level adds to `spread`."""
    forward_curve: Indices
    """It gives the discount factors F, by which money grows from `reset` to `time`."""
    reset: Floats
    is_overnight: Flags
    """Whether its rate is set day by day from `reset`, and not once."""

    @classmethod
    def fixed(cls, owner: Indices, curve: Indices, time: Floats, amount: Floats) -> Self:
        zeros, none = np.zeros(len(owner)), np.full(len(owner), NONE)
        return cls(owner, curve, time, amount, zeros, none, none, zeros, zeros.astype(bool))

    def discounting(self, curves: Curves) -> Input:
        """Minus the logarithm of each discount factor."""
        rates = curves.rates(self.curve, np.abs(self.time))
        spreads = replace(Input.of(self.spread_factor, 0.0), constant=self.spread)
        return (rates + spreads).times(self.time)

    def growth(self, curves: Curves) -> Input:
        """The logarithm of F(reset) / F(time)."""
        at_end = curves.rates(self.forward_curve, self.time).times(self.time)
        return at_end + curves.rates(self.forward_curve, self.reset).times(-self.reset)


@dataclass(frozen=True)
class Zeros(_Discounted):
    """Each is worth amount x D(time) in its curve's currency, times any growth.

    A negative time stands for interest earned: the amount grows for that long, at that term's rate.
    """

    def exponents(self, curves: Curves) -> Input:
        """Each is worth its amount x exp(-exponent), which is linear in the factors."""
        if (self.forward_curve == NONE).all():
            return self.discounting(curves)
        return self.discounting(curves) + self.growth(curves).times(-1.0)

    def values(self, curves: Curves, spot: Spot) -> Floats:
        """In the scenario's currency."""
        local = self.amount * np.exp(-self.exponents(curves).today(spot))
        return local * curves.exchange_rates(self.curve).today(spot)

    def netted(self) -> Self:
        """With one owner, and one amount for each date and way of discounting."""
        keys = self.curve, self.spread_factor, self.forward_curve, self.time, self.reset
        first, group = groups_of(*keys)
        amounts = np.bincount(group, self.amount * np.exp(-self.spread * self.time), len(first))
        owner, spread = np.zeros(len(first), np.intp), np.zeros(len(first))
        return replace(self.take(first), owner=owner, amount=amounts.astype(float), spread=spread)


@dataclass(frozen=True)
class Flows(_Discounted):
    """Each pays its amount; one with a forward curve, the interest on it since its reset."""

    def payments(self, curves: Curves, spot: Spot) -> Floats:
        if (self.forward_curve == NONE).all():
            return self.amount
        interest = np.expm1(self.growth(curves).today(spot))
        return self.amount * np.where(self.forward_curve == NONE, 1.0, interest)

    def present_values(self, curves: Curves, spot: Spot) -> Floats:
        return self.payments(curves, spot) * np.exp(-self.discounting(curves).today(spot))

    def carried_forward(self, years: float, curves: Curves, spot: Spot) -> "Flows":
        """As they stand `years` from now, if rates are reset at today's forward rates.

        A flow that has fallen due stays, at its face value.
        """
        has_reset = (self.forward_curve != NONE) & (self.reset <= years + INSTANT)
        reset = self.take(has_reset)
        goes_on = reset.is_overnight & (reset.time > years + INSTANT)
        earned = replace(reset, time=np.where(goes_on, years, reset.time)).payments(curves, spot)
        flows = Flows.joined(
            self.take(~has_reset),
            replace(reset, amount=earned, forward_curve=np.full(len(earned), NONE)),
            replace(reset, amount=reset.amount + earned).take(goes_on),
        )
        time, start = (
            np.where(t > years + INSTANT, t - years, 0) for t in (flows.time, flows.reset)
        )
        return replace(flows, time=time, reset=start)

    def as_zeros(self, years: float) -> Zeros:
        """As seen `years` from now. A flow that has fallen due stays, at its face value.

        A path has a curve only then, so the rates that were reset on the way come from that one.
        """
        zeros, is_fixed = Zeros(**vars(self)), self.forward_curve == NONE
        fixed, floating = zeros.take(is_fixed), zeros.take(~is_fixed)
        is_paid = floating.time - years <= INSTANT
        return Zeros.joined(
            replace(fixed, time=np.maximum(fixed.time - years, 0)),
            *_earned(floating.take(is_paid)),
            *_unpaid(floating.take(~is_paid), years),
        )


def _earned(periods: Zeros) -> list[Zeros]:
    """Periods that have ended take the simple rate for their length."""
    owner, curve, length = periods.owner, periods.forward_curve, periods.time - periods.reset
    return [
        Zeros.fixed(owner, curve, -length, periods.amount),
        Zeros.fixed(owner, curve, np.zeros(len(owner)), -periods.amount),
    ]


def _unpaid(periods: Zeros, years: float) -> list[Zeros]:
    """Each is its notional with its growth, less its notional.

    One that has started takes the simple rate to its payment, for its whole length.
    """
    start, end = periods.reset - years, periods.time - years
    amount = periods.amount * np.where(start < 0, (end - start) / end, 1.0)
    grown = replace(periods, time=end, reset=np.maximum(start, 0), amount=amount)
    notionals = replace(grown, amount=-amount, forward_curve=np.full(len(end), NONE), reset=0 * end)
    # On one curve and without a spread, the growth undoes the discounting back to the start...
    is_plain = (grown.forward_curve == grown.curve) & (grown.spread == 0)
    is_plain &= grown.spread_factor == NONE
    at_start = replace(notionals, time=grown.reset, amount=amount)
    # ...where it cancels the notional of the period before.
    follows = np.zeros(len(end), bool)
    follows[1:] = is_plain[1:] & (np.diff(grown.owner) == 0) & (np.diff(amount) == 0)
    follows[1:] &= end[:-1] == grown.reset[1:]
    return [
        grown.take(~is_plain),
        at_start.take(is_plain & ~follows),
        notionals.take(~np.roll(follows, -1)),
    ]
