"""The zero curves that a batch of positions uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import Floats, Indices, Market
from riskrun_builtin.pricing.chain import Input
from riskrun_builtin.pricing.columns import NONE


@dataclass(frozen=True)
class Curve:
    """A currency's zero rates: linear between the tenors, and flat outside them."""

    tenors: Floats
    factors: Indices
    fx: int | None
    """The factor of its currency's exchange rate."""

    def weights(self, times: Floats) -> Floats:
        """The share of each tenor in the rate for each time (tenors x times)."""
        return np.array([np.interp(times, self.tenors, unit) for unit in np.eye(len(self.tenors))])

    def neighbours(self, times: Floats) -> tuple[Indices, Floats]:
        """The two factors between which each time lies, and their shares."""
        places = np.interp(times, self.tenors, np.arange(len(self.tenors)))
        left = places.astype(np.intp)
        right, share = np.minimum(left + 1, len(self.tenors) - 1), places - left
        return self.factors[np.array([left, right])], np.array([1 - share, share])


class Curves:
    """The curves of some currencies, numbered in that order."""

    def __init__(self, currencies: Sequence[str], market: Market) -> None:
        self.found = [Curve(*market.curve(code), market.fx(code)) for code in currencies]

    def rates(self, numbers: Indices, times: Floats, otherwise: Floats | float = 0.0) -> Input:
        """Each numbered curve's rate for a time, or a constant where the number is `NONE`."""
        factors, weights = np.full((2, len(times)), NONE, np.intp), np.zeros((2, len(times)))
        for number, curve in enumerate(self.found):
            rows = np.flatnonzero(numbers == number)
            factors[:, rows], weights[:, rows] = curve.neighbours(times[rows])
        return Input(np.where(numbers == NONE, otherwise, 0.0), factors, weights)

    def exchange_rates(self, numbers: Indices) -> Input:
        factors = [NONE if curve.fx is None else curve.fx for curve in self.found]
        return Input.of(np.array(factors, np.intp)[numbers], 1.0)
