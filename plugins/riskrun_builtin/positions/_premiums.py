"""The volatilities that options' premiums imply, and what is said of one that implies none."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from riskrun import Market, Position, Spot, each
from riskrun_builtin.positions._terms import called, warn_of_unit

if TYPE_CHECKING:
    from riskrun_builtin.pricing.options import AgedOptions

STILLEST_PRICE, WILDEST = 0.01, 4.0
"""The ordinary range of a volatility a year. A currency may be stiller."""
_UNIT = "write the price for one unit of the underlying, in the strike's currency"


def implied_volatilities(
    positions: Sequence[Position],
    premiums: Mapping[int, float],
    today: "AgedOptions",
    spot: Spot,
    market: Market,
) -> list[float]:
    """For the options that have premiums, which are given by row."""
    from riskrun_builtin.kernels.black_scholes import BlackScholes
    from riskrun_builtin.pricing.implied_volatility import implied

    rows, terms = np.array(list(premiums)), today.terms
    options, quotes = BlackScholes.among(today.european(spot), rows), list(premiums.values())
    found = implied(options, terms.is_american[rows], today.prices(spot)[rows], np.array(quotes))

    def checked(at: int) -> float:
        position, volatility = positions[rows[at]], float(found.volatility[at])
        said = f"{called(position)} has a `premium` of {quotes[at]:.10g}"
        if math.isnan(volatility):
            fault = _why_none(quotes[at], found.least[at], found.most[at])
            raise position.error(f"{said}, {fault}", "premium")
        is_still = volatility < STILLEST_PRICE and not terms.is_currency[rows[at]]
        if is_still or volatility > WILDEST:
            fault = f"{said}, which implies a volatility of {100 * volatility:.3g}% a year"
            warn_of_unit(position, f"{fault}; {_UNIT}", market, wider=True)
        return volatility

    return each(range(len(rows)), checked)


def _why_none(premium: float, least: float, most: float) -> str:
    if premium < 0:
        return "but a price has no sign; make the `quantity` of a written option negative instead"
    if math.isclose(premium, least, abs_tol=1e-12 * most * (least > 0)):
        return "which is its intrinsic value and so implies no volatility; give a `volatility`"
    if premium < least:
        return (
            f"below its intrinsic value of {least:.6g} at today's price and rates; check that the "
            "quote is of the same day as the price, and its `rate` and `carry_yield`, or give a "
            "`volatility`"
        )
    return f"more than any volatility gives, as its upper bound is {most:.6g}; {_UNIT}"
