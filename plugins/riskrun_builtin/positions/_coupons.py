"""What bonds and swaps share: a notional in one currency, and regular payments."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from pydantic import Field

from riskrun import Currency, Market, Position, Wanted, each
from riskrun_builtin.positions._curves import Curves
from riskrun_builtin.positions._flows import Schedules
from riskrun_builtin.positions._terms import Term, years_left


class Scheduled(Position):
    currency: Currency = Field(description="The currency of its payments, which needs a curve.")
    notional: float = Field(description="The face amount, in that currency. Negative is short.")
    maturity: Term = Field(description="The last payment: a date, or years from today.")

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    @abstractmethod
    def payments_a_year(self) -> int: ...

    @classmethod
    def schedules(cls, positions: Sequence[Self], market: Market) -> tuple[Curves, Schedules]:
        curves = Curves()

        def terms(position: Self) -> dict[str, float]:
            return {
                "maturity": years_left(position, "maturity", market),
                "curve": curves.number(position.currency, position, market, "currency"),
                "frequency": position.payments_a_year(),
            }

        return curves, Schedules.of(each(positions, terms))
