"""What bonds and swaps share: a notional in one currency, and regular payments."""

import math
from datetime import date
from typing import ClassVar

from pydantic import Field

from riskrun import Currency, Market, Position, Wanted
from riskrun_builtin.positions._terms import Term, called, curve_number, years_left


class Scheduled(Position):
    """A notional in one currency, with regular payments."""

    warning_codes = ("payment_near_today",)
    rate_key: ClassVar[str]
    """The key of its fixed rate."""

    currency: Currency = Field(description="The currency of its payments, which needs a curve.")
    notional: float = Field(description="The face amount, in that currency. Negative is short.")
    maturity: Term = Field(description="The last payment: a date, or years from today.")

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    def schedule(self, frequency: int, curves: list[str], market: Market) -> dict[str, float]:
        return {
            "maturity": years_left(self, "maturity", market),
            "curve": curve_number(self, self.currency, curves, market, "currency"),
            "frequency": frequency,
            "notional": self.notional,
        }

    def check_payments_left(self, count: int, frequency: int, market: Market) -> None:
        """Within days of a payment, actual/365 and the calendar can disagree on its being due."""
        today, end = market.as_of, self.maturity
        if not (isinstance(end, date) and today and getattr(self, self.rate_key)) or 12 % frequency:
            return
        months = 12 * (end.year - today.year) + end.month - today.month + (end.day > today.day)
        if (by_calendar := max(1, math.ceil(months * frequency / 12))) != count:
            years = by_calendar / frequency if by_calendar < count else count / frequency + 1 / 365
            market.warn(
                "payment_near_today",
                f"{called(self)} has {count} payments left by actual/365, but {by_calendar} by "
                f"the calendar; for those, write its `maturity` as {years:.6g} years",
            )
