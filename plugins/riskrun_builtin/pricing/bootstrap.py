"""Zero rates from par quotes, on all paths at once."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from riskrun import Curve, Dates, Floats, Tenor
from riskrun_builtin.pricing.dates import DAY, add_months, days_between, year_fractions

_MOST_STEPS = 60
_LAST_STEP = 1e-9
"""Newton's method squares its error, so what is left after such a step is below rounding."""
_PATHS = 4096


def years_to(tenor: Tenor, today: date) -> float:
    start = np.array([today], "datetime64[D]")
    end = add_months(start, np.array([tenor.months])) + tenor.days * DAY
    return float(days_between(start, end)[0] / 365)


class ParCurve(Curve):
    """Each quote y is the coupon of a bond from today to its tenor that is worth par:

        1 = y Σ αⱼ D(tⱼ) + D(T)

    The rates are linear between the tenors, so each quote in turn gives one equation in one rate.
    """

    def __init__(self, tenors: Sequence[Tenor], today: date, frequency: int, day_count: str):
        start = np.datetime64(today)
        bonds = [_coupons(tenor, today, frequency, day_count) for tenor in tenors]
        dates = np.unique(np.concatenate([paid for paid, _ in bonds]))
        self._accruals = np.zeros((len(tenors), len(dates)))
        for row, (paid, accruals) in zip(self._accruals, bonds, strict=True):
            row[np.searchsorted(dates, paid)] = accruals
        self.times = np.array([years_to(tenor, today) for tenor in tenors])
        self._paid = days_between(start, dates) / 365
        self._stops = np.searchsorted(self._paid, self.times, "right").tolist()

    def zero_rates(self, levels: Floats) -> Floats:
        rates = np.empty(levels.shape)
        with np.errstate(all="ignore"):
            for start in range(0, len(levels), _PATHS):
                paths = slice(start, start + _PATHS)
                rates[paths] = self._bootstrapped(np.ascontiguousarray(levels[paths].T)).T
        return rates

    def _bootstrapped(self, quotes: Floats) -> Floats:
        """Tenors x paths, like the quotes."""
        rates, discounts = np.empty(quotes.shape), np.empty((len(self._paid), quotes.shape[1]))
        start, last_rate, last_quote = 0, np.zeros(quotes.shape[1]), np.zeros(quotes.shape[1])
        for node, (quote, stop) in enumerate(zip(quotes, self._stops, strict=True)):
            times, accruals = self._paid[start:stop], self._accruals[node]
            # D(t) = exp(-t x last rate - span x rise) on this stretch.
            spans = times * np.interp(times, self.times, np.arange(len(quotes)) == node)
            unpaid = 1 - quote * (accruals[:start] @ discounts[:start])
            flat = np.multiply.outer(-times, last_rate)
            rise, discounts[start:stop] = _solved(
                quote - last_quote, quote, unpaid, accruals[start:stop], spans, flat
            )
            rates[node] = last_rate = last_rate + rise
            start, last_quote = stop, quote
        return rates


def _solved(
    rise: Floats, quote: Floats, unpaid: Floats, accruals: Floats, spans: Floats, flat: Floats
) -> tuple[Floats, Floats]:
    """The rise at which a stretch's flows are worth `unpaid`, or NaN, and their discount factors.

    Newton's method starts from `rise`, and takes the value's logarithm, which is nearly linear.
    """
    discounts = np.empty(flat.shape)
    weights = np.array([accruals, accruals * spans])
    for _ in range(_MOST_STEPS):
        np.multiply.outer(-spans, rise, out=discounts)
        discounts += flat
        annuity, duration = weights @ np.exp(discounts, out=discounts)
        value = quote * annuity + discounts[-1]
        step = np.log(value / unpaid) * value / (quote * duration + spans[-1] * discounts[-1])
        rise = rise + step
        if not (np.abs(step) > _LAST_STEP).any():
            break
    discounts *= 1 - np.multiply.outer(spans, step)
    return np.where(np.abs(step) <= _LAST_STEP, rise, np.nan), discounts


def _coupons(tenor: Tenor, today: date, frequency: int, day_count: str) -> tuple[Dates, Floats]:
    """The dates and accruals of a par bond."""
    start, months = np.datetime64(today), 12 // frequency
    back = months * np.arange(int(tenor.years * frequency) + 2, -1, -1)
    # Counted from today, so that a February on the way costs no later date its day.
    anchor = np.full(len(back), start + tenor.days * DAY)
    dates = add_months(anchor, tenor.months - back)
    dates = dates[np.flatnonzero(dates <= start)[-1] :]
    days_a_year = days_between(dates[:-1], dates[1:]) * frequency
    if len(dates) == 2 and dates[0] < start:
        days_a_year[0] = 365
    starts = np.maximum(dates[:-1], start)
    return dates[1:], year_fractions(day_count, starts, dates[1:], days_a_year)
