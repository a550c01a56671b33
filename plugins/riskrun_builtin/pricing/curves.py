"""The zero curves that a batch of positions uses."""

from dataclasses import dataclass, field

import numpy as np

from riskrun import Floats, Indices, Market, Position
from riskrun_builtin.positions._terms import called
from riskrun_builtin.pricing.chain import NONE, Input


@dataclass(frozen=True)
class Curve:
    """A currency's zero rates: linear between the tenors, and flat outside them."""

    tenors: Floats
    factors: Indices
    fx: int

    def weights(self, times: Floats) -> Floats:
        """The share of each tenor in the rate for each time (tenors x times)."""
        return np.array([np.interp(times, self.tenors, unit) for unit in np.eye(len(self.tenors))])

    def neighbours(self, times: Floats) -> tuple[Indices, Floats]:
        """The two factors between which each time lies, and their shares."""
        places = np.interp(times, self.tenors, np.arange(len(self.tenors)))
        left = places.astype(np.intp)
        right, share = np.minimum(left + 1, len(self.tenors) - 1), places - left
        return self.factors[np.array([left, right])], np.array([1 - share, share])


@dataclass
class Curves:
    """Curves numbered in the order in which positions ask for them."""

    found: list[Curve] = field(default_factory=list)
    _numbers: dict[str, int] = field(default_factory=dict)

    def number(
        self, currency: str, position: Position, market: Market, key: str, instead: str = ""
    ) -> int:
        """`key` is where an error points, and `instead` a key that could stand in for a curve."""
        if currency not in self._numbers:
            tenors, factors = market.curve(currency)
            if not len(tenors):
                raise position.error(
                    f"{called(position)} needs a {currency} curve, and there is none; add a `rate` "
                    f"group with `currency: {currency}` and `tenors` under `factors`"
                    + (f", or give the position a `{instead}`" if instead else ""),
                    key,
                )
            if not np.diff(tenors).all():
                message = f"{called(position)} needs the {currency} curve, which has a tenor twice"
                raise position.error(f"{message}; keep one `rate` group for the currency", key)
            fx = market.fx(currency)
            self._numbers[currency] = len(self.found)
            self.found.append(Curve(tenors, factors, NONE if fx is None else fx))
        return self._numbers[currency]

    def rates(self, numbers: Indices, times: Floats, otherwise: Floats | float = 0.0) -> Input:
        """Each numbered curve's rate for a time, or a constant where the number is `NONE`."""
        factors, weights = np.full((2, len(times)), NONE, np.intp), np.zeros((2, len(times)))
        for number, curve in enumerate(self.found):
            rows = np.flatnonzero(numbers == number)
            factors[:, rows], weights[:, rows] = curve.neighbours(times[rows])
        return Input(np.where(numbers == NONE, otherwise, 0.0), factors, weights)

    def exchange_rates(self, numbers: Indices) -> Input:
        return Input.of(np.array([curve.fx for curve in self.found], np.intp)[numbers], 1.0)
