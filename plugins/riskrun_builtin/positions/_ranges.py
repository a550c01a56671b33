"""The ordinary ranges of the terms that instruments share."""

from typing import Annotated, Any

from riskrun import Plausible, Run

_HIGH_RATE = 0.2
_LOW_RATE_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK")
IN_PERCENT = "that is a decimal, so if it is in percent, write {hundredth} (in a table, `units`)"


def _has_a_price(position: Any, run: Run) -> bool:
    return run.market.has_level(position.factor)


def pays_much(currency: str) -> bool:
    return currency not in _LOW_RATE_CURRENCIES


def may_pay_much(currency: str | None, run: Run) -> bool:
    return pays_much(currency or run.scenario.currency)


def ordinary_rate(unless: Any, wider: bool = True) -> Plausible:
    bound = _HIGH_RATE - 1e-12
    return Plausible(IN_PERCENT, -bound, bound, unless, wider=wider)


def near_the_curve(key: str, wider: bool = True) -> Plausible:
    """A coupon of 0.25% that is written as 0.25 is a valid decimal, but far above the curve."""

    def is_near(position: Any, run: Run) -> bool:
        curves = [c for c in run.market.curves.values() if c.currency == position.currency]
        rates = [curve.zero_rates(run.market.spot.levels).max() for curve in curves]
        return bool(abs(getattr(position, key)) <= 3 * max(rates, default=0))

    return ordinary_rate(is_near, wider)


PRICED = Plausible(
    "its series holds only returns, so a unit has no price; give the position a `value`, or its "
    "factor a level under `levels`",
    0,
    0,
    _has_a_price,
)
Weight = Annotated[
    float | None,
    Plausible(
        "a weight is a fraction of `nav`, so if they are in percent, divide them by 100, or give "
        "their table `units: {{weight: percent}}`",
        high=20,
        summed=True,
    ),
]
