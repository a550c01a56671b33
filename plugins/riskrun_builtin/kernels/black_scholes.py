"""The formula of Black, Scholes and Merton, and its derivatives, on arrays."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy.special import erf, ndtr

from riskrun import Flags, Floats, Indices

Derivatives: TypeAlias = tuple[dict[str, Floats], dict[tuple[str, str], Floats]]

_ROOT_HALF = 0.5**0.5
_TINY = 1e-100
"""Stands in for zero, so that the formula itself gives its limits: the intrinsic value at expiry,
and for a price at or below zero a call of no value and the put that parity implies."""


def log_of(prices: Floats) -> Floats:
    return np.log(np.maximum(prices, _TINY))


@dataclass(frozen=True)
class BlackScholes:
    """The terms of many options. Each array may lack the paths' axis if no path changes it."""

    sign: Floats
    """1 for a call and -1 for a put."""
    strike: Floats
    expiry: Floats
    volatility: Floats
    rate: Floats
    carry_yield: Floats

    @classmethod
    def among(cls, options: "BlackScholes", rows: Indices | Flags) -> Self:
        """Some of these options, to be valued by this class's formula."""
        return cls(*(column[rows] for column in vars(options).values()))

    def values(self, prices: Floats) -> Floats:
        _, delta, cash = self._replication(prices)
        return prices * delta - cash

    def values_on_paths(self, prices: Floats, log_prices: Floats, fx: Floats) -> Floats:
        """`values` x `fx`, in as few passes as can be. It overwrites `log_prices`.

        sign x Φ(sign x d) is (sign + erf(d/√2)) / 2. That is quicker, and gives up only digits
        below the rounding of the price itself.
        """
        deviation = self.deviation()
        first = log_prices
        first += self.log_moneyness_of_one() + deviation**2 / 2
        first *= _ROOT_HALF / deviation
        second = first - _ROOT_HALF * deviation
        for score in (first, second):
            erf(score, out=score)
            score += self.sign
        first *= prices
        first *= np.exp(-self.expiry * self.carry_yield) / 2 * fx
        second *= np.exp(-self.expiry * self.rate) * (self.strike / 2) * fx
        first -= second
        return first

    def derivatives(self, prices: Floats) -> Derivatives:
        """The first and the second derivatives by `price`, `volatility`, `rate` and `yield`."""
        time, root, deviation = self.expiry, np.sqrt(self.expiry), self.deviation()
        d1, delta, cash = self._replication(prices)
        d2 = d1 - deviation
        density = np.exp(-time * self.carry_yield - d1**2 / 2) / np.sqrt(2 * np.pi)
        vega = prices * density * root
        # The price times the gamma. With no volatility the payoff's kink has no width,
        # and no gamma on either side of it.
        price_gamma = np.where(deviation > _TINY, density / deviation, 0)
        gradient = {
            "price": delta,
            "volatility": vega,
            "rate": time * cash,
            "yield": -time * prices * delta,
        }
        return gradient, {
            ("price", "price"): price_gamma / np.maximum(prices, _TINY),
            ("price", "volatility"): -price_gamma * d2 * root,
            ("price", "rate"): time * price_gamma,
            ("price", "yield"): -time * (delta + price_gamma),
            ("volatility", "volatility"): prices * price_gamma * d1 * d2 * time,
            ("volatility", "rate"): -prices * price_gamma * d1 * root * time,
            ("volatility", "yield"): prices * price_gamma * d2 * root * time,
            ("rate", "rate"): time**2 * (prices * price_gamma - cash),
            ("rate", "yield"): -(time**2) * prices * price_gamma,
            ("yield", "yield"): time**2 * prices * (delta + price_gamma),
        }

    def deviation(self) -> Floats:
        return np.maximum(self.volatility * np.sqrt(self.expiry), _TINY)

    def log_moneyness_of_one(self) -> Floats:
        """ln(forward / strike) for a price of 1."""
        return (self.rate - self.carry_yield) * self.expiry - np.log(self.strike)

    def _replication(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        """d1, and the units held and the cash borrowed that together replicate the option."""
        sign, deviation = self.sign, self.deviation()
        d1 = (log_of(prices) + self.log_moneyness_of_one()) / deviation + deviation / 2
        delta = sign * np.exp(-self.expiry * self.carry_yield) * ndtr(sign * d1)
        cash = sign * self.strike * np.exp(-self.expiry * self.rate) * ndtr(sign * (d1 - deviation))
        return d1, delta, cash
