"""Markets on the public curves, and random books of dated instruments."""

import csv
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[1] / "scenarios" / "data"
TREASURY, ECB = DATA / "us_treasury_par_yields.csv", DATA / "ecb_aaa_spot_rates.csv"
DAY_COUNTS = ["act/act", "30/360", "30e/360", "act/360", "act/365"]
TYPES = ["bond", "floater", "deposit", "swap", "cap", "swaption"]
OTHER_LEVELS = {"EUR": 1.1, "BBB": 0.018, "VOL": 0.009}


@dataclass(frozen=True)
class Quoted:
    """A curve's quotes by term, and the keys that say what they mean."""

    name: str
    currency: str
    levels: dict
    quotes: str = "par"
    frequency: int = 2
    day_count: str = "act/act"

    @property
    def factors(self):
        return {f"{self.name} {term}": level for term, level in self.levels.items()}

    @property
    def group(self):
        keys = {"type": "rate", "unit": "decimal", "tenors": "auto", "levels": self.levels}
        keys |= {"currency": self.currency, "quotes": self.quotes}
        if self.quotes == "par":
            keys |= {"frequency": self.frequency, "day_count": self.day_count}
        return keys if self.name == self.currency else keys | {"curve": self.name}


@cache
def _rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def published(path, day):
    """The last quotes on or before a day, as decimals."""
    row = next(row for row in reversed(_rows(path)) if row["date"] <= day.isoformat())
    return {term: float(text) / 100 for term, text in row.items() if text and term != "date"}


def curves_on(day, quotes="par"):
    """The two public curves, and a synthetic swap curve with other tenors than the Treasury's."""
    treasury = published(TREASURY, day)
    near = {"1W": "1M", "9M": "6M", "18M": "1Y", "4Y": "3Y", "12Y": "10Y", "25Y": "20Y"}
    swaps = {term: treasury[other] + 0.003 for term, other in near.items()}
    return [
        Quoted("USD", "USD", treasury, quotes),
        Quoted("SOFR", "USD", swaps, quotes, 1, "act/360"),
        Quoted("EUR", "EUR", published(ECB, day), quotes, 1, "30e/360"),
    ]


def levels_of(curves):
    return {name: level for one in curves for name, level in one.factors.items()} | OTHER_LEVELS


def rates_scenario(day, curves, positions, **keys):
    """In dollars, with a foreign currency, a spread and a normal volatility beside the curves."""
    volatilities = dict.fromkeys(levels_of(curves), 5e-4) | {"EUR": 0.006, "VOL": 0.03}
    return {
        "format": 2,
        "name": "rates",
        "currency": "USD",
        "as_of": day,
        "factors": [
            *(one.group for one in curves),
            {"type": "fx", "quote": "direct", "levels": {"EUR": OTHER_LEVELS["EUR"]}},
            {"type": "spread", "unit": "decimal", "levels": {"BBB": OTHER_LEVELS["BBB"]}},
            {"type": "volatility", "unit": "decimal", "levels": {"VOL": OTHER_LEVELS["VOL"]}},
        ],
        "positions": positions,
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.8},
        "methods": "delta_normal",
        # Random prices imply odd spreads.
        "allow": ["suspect_unit"],
        **keys,
    }


class RandomTerms:
    """Draws positions, with many more awkward dates than chance would give."""

    def __init__(self, today, seed):
        self.today, self.rng = today, np.random.default_rng(seed)

    def book(self, each):
        rows = [getattr(self, kind)() | {"type": kind} for kind in TYPES for _ in range(each)]
        return [
            {key: value for key, value in row.items() if value is not None} | {"id": f"p{at}"}
            for at, row in enumerate(rows)
        ]

    def bond(self):
        own = {"coupon": self.one_of(0.0, *self.rng.uniform(0.002, 0.08, 5).tolist())}
        return self._note() | own | {"day_count": self.one_of(None, *DAY_COUNTS)}

    def floater(self):
        return self._note() | self._floating("day_count") | {"fixing": self._rate()}

    def deposit(self):
        keys = self._contract(years=3)
        start = self._start(keys["maturity"]) or self.today
        day_count = self.one_of(None, *DAY_COUNTS[1:])
        return keys | {"rate": self._rate(), "start": start, "day_count": day_count}

    def swap(self):
        keys = self._swap_terms() | {"day_count": self.one_of(None, *DAY_COUNTS)}
        return keys | {"start": self._start(keys["maturity"]), "fixing": self._rate()}

    def cap(self):
        keys = self._periodic(years=12) | self._option()
        return keys | {
            "right": self.one_of("cap", "floor"),
            "strike": self._rate(),
            "start": self._start(keys["maturity"]),
            "fixing": self._rate(),
            "day_count": self.one_of(None, *DAY_COUNTS[1:]),
            "forward_curve": self._curve(keys["currency"]),
        }

    def swaption(self):
        keys = self._swap_terms() | self._option() | {"overnight": None}
        expiry = self._date_within(years=5)
        # QuantLib refuses a swap that a holiday moves to before the expiry.
        expiry = expiry.replace(day=min(expiry.day, 24)) if keys["calendar"] else expiry
        expiry = max(expiry, self.today + timedelta(5))
        maturity = max(keys["maturity"], expiry + timedelta(400))
        day_count = self.one_of(None, *DAY_COUNTS[1:])
        return keys | {"expiry": expiry, "maturity": maturity, "day_count": day_count}

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def _contract(self, years):
        currency = self.one_of("USD", "USD", "EUR")
        return {
            "currency": currency,
            "notional": self.one_of(1e6, -1e6),
            "maturity": self._date_within(years),
            "calendar": self.one_of(None, "USGS", "XECB", "XLON"),
            "curve": self._curve(currency),
        }

    def _periodic(self, years):
        return self._contract(years) | {"frequency": self.one_of(1, 2, 2, 3, 4, 4, 6, 12)}

    def _note(self):
        keys = self._periodic(years=self.one_of(3, 35))
        years = (keys["maturity"] - self.today).days / 365
        return keys | {
            "start": self._start(keys["maturity"]),
            "clean_price": self.one_of(None, 100 - min(years, 5) * self.rng.uniform(-1, 3)),
            "spread_factor": self.one_of(None, "BBB"),
            "forward_curve": self._curve(keys["currency"]),
        }

    def _swap_terms(self):
        keys = self._periodic(years=self.one_of(3, 35)) | self._floating("float_day_count")
        return keys | {
            "side": self.one_of("pay", "receive"),
            "fixed_rate": self._rate(),
            "float_frequency": self.one_of(None, 1, 2, 4),
            "forward_curve": self._curve(keys["currency"]),
        }

    def _floating(self, key):
        overnight = self.one_of(False, False, True)
        day_count = self.one_of(None, *DAY_COUNTS[3 if overnight else 1 :])
        margin = self.one_of(None, self.rng.uniform(-0.002, 0.02))
        return {"overnight": overnight, key: day_count, "margin": margin}

    def _option(self):
        return {"normal_volatility": self.one_of("VOL", self.rng.uniform(0.003, 0.02))}

    def _curve(self, currency):
        return self.one_of(None, "SOFR", "USD") if currency == "USD" else None

    def _rate(self):
        return self.rng.uniform(-0.006, 0.06)

    def _date_within(self, years):
        """Often a month's end, February's, or a day on which a payment is due about today."""
        day = self.today + timedelta(int(self.rng.integers(45, 365 * years)))
        year, month = self.one_of((day.year, day.month), (day.year + 1, 2))
        end = date(year, month, monthrange(year, month)[1])
        anniversary = self.today + timedelta(round(365.25 * self.rng.integers(1, years + 1)))
        near = anniversary + timedelta(self.one_of(-2, -1, 0, 0, 1))
        return self.one_of(day, day, end, end, end - timedelta(1), near, near)

    def _start(self, maturity):
        """None, today, in the running period, long ago, or in the future."""
        ahead = int(self.rng.integers((maturity - self.today).days - 7))
        ago = -int(self.rng.integers(1, 90))
        days = self.one_of(None, 0, ago, ago, 20 * ago, ahead, ahead)
        return None if days is None else self.today + timedelta(days)
