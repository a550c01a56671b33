"""What the dated instruments share: a notional in one currency, a schedule, and curves."""

import math
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from riskrun import AddedLater, Currency, InputError, Market, MarketCurve, Position, Wanted, each
from riskrun_builtin._keys import DayCount
from riskrun_builtin.positions._curves import curve_number, named_curve, number_of
from riskrun_builtin.positions._terms import Term, called, ends_today, years_left

if TYPE_CHECKING:
    from riskrun_builtin.pricing.schedules import Calendars, Periods, Schedules

_LONGEST_CLOSURE = 20
"""Days. No holiday moves a payment further."""

Start = Annotated[
    date | None,
    Field(description="When interest starts. Default: the running period is a whole one."),
]


class Scheduled(Position):
    """A notional in one currency, with payments that count back from its maturity."""

    warning_codes: ClassVar[tuple[str, ...]] = ("beyond_curve", "payment_near_today")
    usual_day_count: ClassVar[str] = "act/360"
    is_a_bond: ClassVar[bool] = False
    """Whether a holiday only delays a payment, and leaves its amount."""
    calendar_keys: ClassVar[tuple[str, ...]] = ("start", "day_count", "calendar")

    currency: Currency = Field(description="The currency of its payments, which needs a curve.")
    notional: float = Field(description="The face amount, in that currency. Negative is short.")
    maturity: Term = Field(description="The last payment: a date, or years from today.")
    day_count: Annotated[DayCount | None, AddedLater()] = Field(
        default=None,
        description="Default: act/act for a bond, 30/360 for a swap's fixed leg, else act/360.",
    )
    calendar: Annotated[str | None, AddedLater()] = Field(
        default=None,
        description="A financial calendar of the `holidays` package, such as USGS or XECB. "
        "Default: no date moves.",
    )
    curve: Annotated[str | None, AddedLater()] = Field(
        default=None, description="The name of the curve that discounts. Default: the currency's."
    )
    forward_curve: Annotated[str | None, AddedLater()] = Field(
        default=None, description="The curve that projects floating rates. Default: `curve`."
    )

    def wanted(self) -> Wanted:
        return Wanted(currencies=frozenset([self.currency]))

    def subject(self) -> str:
        return self.currency

    def is_dated(self, market: Market) -> bool:
        return market.schedules == "calendar" and isinstance(self.maturity, date)

    def curve_terms(self, curves: list[str], market: Market) -> dict[str, int]:
        """The numbers of its `curve` and `forward_curve`."""
        named = {
            key: number_of(self, named_curve(self, key, [self.currency], market), curves, key)
            for key in ("curve", "forward_curve")
            if getattr(self, key) is not None
        }
        if "curve" not in named:
            named["curve"] = curve_number(self, self.currency, curves, market, "currency")
        for number in named.values():
            self._check_reach(market.curves[curves[number]], market)
        return {"forward_curve": named["curve"], **named}

    def schedule(
        self, market: Market, frequency: float, key: str = "frequency", day_count: str | None = None
    ) -> dict[str, Any]:
        """The terms of one leg's `Schedules`. `key` is that of its frequency."""
        is_dated = self.is_dated(market)
        if not is_dated:
            self._refuse_calendar_keys(market)
        elif frequency > 1 and 12 % frequency:
            raise self.error(
                f"{called(self)} has a `{key}` of {frequency}, which makes no whole months; write "
                "1, 2, 3, 4, 6 or 12, or give its `maturity` in years",
                key,
            )
        maturity, start = self._years_to_maturity(market), self.years_to_start(market)
        if start >= maturity:
            key = "start" if "start" in vars(self) else "expiry"
            fault = f"{called(self)} has its `{key}`, {getattr(self, key)}, on or after"
            raise self.error(f"{fault} its `maturity`, {self.maturity}; correct one of them", key)
        return {
            "maturity": maturity,
            "start": start,
            "frequency": frequency,
            "is_dated": is_dated,
            "day_count": day_count or self.day_count or self.usual_day_count,
            "calendar": self.calendar or "",
        }

    def years_to_start(self, market: Market) -> float:
        start = vars(self).get("start")
        return (start - market.as_of).days / 365 if start else math.nan

    @classmethod
    def periods_of(
        cls, positions: Sequence[Self], schedules: "Schedules", market: Market
    ) -> "Periods":
        return schedules.periods(_calendars(positions, schedules, market), of_bonds=cls.is_a_bond)

    def last_period(self, market: Market, *leg: Any) -> "Periods":
        """Of the leg that `schedule` takes these arguments for."""
        from riskrun_builtin.pricing.schedules import Schedules

        return self.periods_of([self], Schedules.of([self.schedule(market, *leg)]), market).last

    def ends_today(self, market: Market) -> bool:
        return self._days_to_last_payment(market) == 0

    def check_payments_left(self, count: int, frequency: int, market: Market) -> None:
        """Within days of a payment, actual/365 and the calendar can disagree on its being due."""
        today, end = market.as_of, self.maturity
        if not (isinstance(end, date) and today) or self.is_dated(market) or 12 % frequency:
            return
        months = 12 * (end.year - today.year) + end.month - today.month + (end.day > today.day)
        if (by_calendar := max(1, math.ceil(months * frequency / 12))) != count:
            years = by_calendar / frequency if by_calendar < count else count / frequency + 1 / 365
            market.warn(
                "payment_near_today",
                f"{called(self)} has {count} payments left by actual/365, but {by_calendar} by "
                f"the calendar; for those, write its `maturity` as {years:.6g} years",
            )

    def _check_reach(self, found: MarketCurve, market: Market) -> None:
        """A single tenor is a flat curve on purpose."""
        end, today, times = self.maturity, market.as_of, found.curve.times
        years = (end - (today or end)).days / 365 if isinstance(end, date) else end
        if len(times) > 1 and years > 2 * times[-1] + 1:
            market.warn(
                "beyond_curve",
                f"some `{self.type}` positions run for over twice the {times[-1]:.2g} years of the "
                f"{found.name} curve, whose last rate then stands for all later ones; add tenors",
            )

    def _years_to_maturity(self, market: Market) -> float:
        days = self._days_to_last_payment(market)
        if days is None:
            return years_left(self, "maturity", market)
        if days < 0 or (days == 0 and not market.settles):
            remedy = "correct the `maturity`" if days else "set `matured: settle` to count it"
            when = f"{-days} days ago" if days else "today"
            fault = f"{called(self)} has expired: by its `calendar` it made its last payment {when}"
            raise self.error(f"{fault}; remove it, or {remedy}", "maturity")
        end, today = self.maturity, market.as_of
        return (end - today).days / 365 if isinstance(end, date) and today else 0.0

    def _days_to_last_payment(self, market: Market) -> int | None:
        """Only where it may be today, or has been moved across today."""
        end, today = self.maturity, market.as_of
        if not (self.calendar and today and isinstance(end, date) and self.is_dated(market)):
            return 0 if market.settles and ends_today(end, market) else None
        if abs((end - today).days) > _LONGEST_CLOSURE:
            return None
        calendar = _business_days(self, today.year - 1, today.year + 1, market)
        rule: Any = "following" if self.is_a_bond else "modifiedfollowing"
        paid = np.busday_offset(end, 0, rule, busdaycal=calendar)
        return int((paid - np.datetime64(today)).astype(int))

    def _refuse_calendar_keys(self, market: Market) -> None:
        for key in self.calendar_keys:
            if vars(self).get(key) is not None:
                remedy = "set `schedules: calendar`"
                if market.schedules == "calendar":
                    remedy = "write its `maturity` as a date"
                fault = f"{called(self)} counts its payments in years, where `{key}` means nothing"
                raise self.error(f"{fault}; {remedy}, or remove `{key}`", key)


def _calendars(
    positions: Sequence[Scheduled], schedules: "Schedules", market: Market
) -> "Calendars":
    from riskrun_builtin.pricing.schedules import Calendars

    year = market.as_of.year if market.as_of else 0

    def found(name: str) -> tuple[str, np.busdaycalendar]:
        rows = np.flatnonzero(schedules.calendar == name)
        first = year - math.ceil(1 / schedules.frequency[rows].min()) - 1
        last = year + math.ceil(schedules.maturity[rows].max()) + 1
        return name, _business_days(positions[rows[0]], first, last, market)

    names = [name for name in np.unique(schedules.calendar).tolist() if name]
    return Calendars(market.as_of, dict(each(names, found)))


def _business_days(position: Scheduled, first: int, last: int, market: Market) -> np.busdaycalendar:
    try:
        return market.business_days(str(position.calendar), first, last)
    except InputError as error:
        raise position.error(str(error), "calendar") from None
