"""What bonds and swaps share: a notional in one currency, and regular payments."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from datetime import date
from typing import Self

from pydantic import Field

from riskrun import Currency, Market, Position, Wanted, each
from riskrun_builtin.positions._terms import Term, called, years_left
from riskrun_builtin.pricing.curves import Curves
from riskrun_builtin.pricing.flows import Schedules

_HIGH_RATE = 0.2


class Scheduled(Position):
    """A notional in one currency, with regular payments."""

    warning_codes = ("payment_near_today",)

    currency: Currency = Field(description="The currency of its payments, which needs a curve.")
    notional: float = Field(description="The face amount, in that currency. Negative is short.")
    maturity: Term = Field(description="The last payment: a date, or years from today.")

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    @abstractmethod
    def payments_a_year(self) -> int: ...

    @classmethod
    def schedules(
        cls, positions: Sequence[Self], market: Market, rate_key: str
    ) -> tuple[Curves, Schedules]:
        curves = Curves()

        def terms(position: Self) -> dict[str, float]:
            position._doubt_rate(rate_key, market)
            return {
                "maturity": years_left(position, "maturity", market),
                "curve": curves.number(position.currency, position, market, "currency"),
                "frequency": position.payments_a_year(),
            }

        schedules = Schedules.of(each(positions, terms))
        for position, count in zip(positions, schedules.counts.tolist(), strict=True):
            position._doubt_count(count, rate_key, market)
        return curves, schedules

    def _doubt_count(self, count: int, rate_key: str, market: Market) -> None:
        """Within days of a payment, actual/365 and the calendar can disagree on its being due."""
        today, end, frequency = market.as_of, self.maturity, self.payments_a_year()
        if not (isinstance(end, date) and today and getattr(self, rate_key)) or 12 % frequency:
            return
        months = 12 * (end.year - today.year) + end.month - today.month + (end.day > today.day)
        if (by_calendar := max(1, math.ceil(months * frequency / 12))) != count:
            years = by_calendar / frequency if by_calendar < count else count / frequency + 1 / 365
            market.warn(
                "payment_near_today",
                f"{called(self)} has {count} payments left by actual/365, but {by_calendar} by "
                f"the calendar; for those, write its `maturity` as {years:.6g} years",
            )

    def _doubt_rate(self, key: str, market: Market) -> None:
        """A coupon of 0.25% that is written as 0.25 is a valid decimal, but far above the curve."""
        rate = getattr(self, key)
        if abs(rate) < _HIGH_RATE:
            return
        if abs(rate) > 3 * market.spot.levels[market.curve(self.currency)[1]].max(initial=0):
            fault = f"{called(self)} has a `{key}` of {100 * rate:g}% a year"
            market.warn("suspect_unit", f"{fault}; check that it is written as a decimal")
