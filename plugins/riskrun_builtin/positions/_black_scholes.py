"""The formula of Black, Scholes and Merton, and its derivatives, on arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from riskrun import Floats

_TINY = 1e-100
"""Stands in for zero, so that the formula itself gives its limits: the intrinsic value at expiry,
and for a price at or below zero a worthless call and the put that parity implies."""


def log_of(prices: Floats) -> Floats:
    logs: Floats = np.log(np.maximum(prices, _TINY))
    return logs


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

    def values(self, prices: Floats, log_prices: Floats) -> Floats:
        """It overwrites `log_prices`: on many paths, new arrays would cost more than the sums."""
        deviation = self._deviation() * self.sign
        first = self._first_score(log_prices, deviation)
        second = first - deviation
        ndtr(first, out=first)
        ndtr(second, out=second)
        first *= prices
        first *= self.sign * np.exp(-self.expiry * self.carry_yield)
        second *= self.sign * self.strike * np.exp(-self.expiry * self.rate)
        first -= second
        return first

    def derivatives(
        self, prices: Floats
    ) -> tuple[dict[str, Floats], dict[tuple[str, str], Floats]]:
        """The first and the second derivatives by `price`, `volatility`, `rate` and `yield`."""
        time, root, deviation = self.expiry, np.sqrt(self.expiry), self._deviation()
        d1 = self._first_score(log_of(prices), deviation)
        d2 = d1 - deviation
        carried = np.exp(-time * self.carry_yield)
        delta = self.sign * carried * ndtr(self.sign * d1)
        cash = self.sign * self.strike * np.exp(-time * self.rate) * ndtr(self.sign * d2)
        density = carried * np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi)
        vega = prices * density * root
        # With no volatility the payoff's kink has no width, and no gamma on either side of it.
        bend = np.where(deviation > _TINY, density / deviation, 0)
        gradient = {
            "price": delta,
            "volatility": vega,
            "rate": time * cash,
            "yield": -time * prices * delta,
        }
        return gradient, {
            ("price", "price"): bend / np.maximum(prices, _TINY),
            ("price", "volatility"): -bend * d2 * root,
            ("price", "rate"): time * bend,
            ("price", "yield"): -time * (delta + bend),
            ("volatility", "volatility"): prices * bend * d1 * d2 * time,
            ("volatility", "rate"): -prices * bend * d1 * root * time,
            ("volatility", "yield"): prices * bend * d2 * root * time,
            ("rate", "rate"): time**2 * (prices * bend - cash),
            ("rate", "yield"): -(time**2) * prices * bend,
            ("yield", "yield"): time**2 * prices * (delta + bend),
        }

    def _deviation(self) -> Floats:
        deviation: Floats = np.maximum(self.volatility * np.sqrt(self.expiry), _TINY)
        return deviation

    def _first_score(self, log_prices: Floats, deviation: Floats) -> Floats:
        """d1, in place, with the sign of `deviation`."""
        log_prices += (self.rate - self.carry_yield) * self.expiry - np.log(self.strike)
        log_prices /= deviation
        log_prices += deviation / 2
        return log_prices
