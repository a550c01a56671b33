"""Books of options, bonds and swaps, with references that share no code with riskrun."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr

import riskrun
from support import one_asset, registry_with, scenario

EUR_CURVE = {0.5: 0.02, 2: 0.026, 10: 0.035, 30: 0.03}
USD_CURVE = {1: 0.05, 5: 0.04}


def black_scholes(sign, price, strike, expiry, volatility, rate=0.0, carry=0.0):
    if expiry <= 0:
        return np.maximum(sign * (price - strike), 0)
    forward, deviation = price * np.exp((rate - carry) * expiry), volatility * np.sqrt(expiry)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    undiscounted = forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation))
    return sign * np.exp(-rate * expiry) * undiscounted


def option(**keys):
    terms = {"factor": "A", "right": "call", "strike": 100, "expiry": 0.5, "quantity": 1000}
    return {"type": "option", **terms, "volatility": 0.3, **keys}


def bond(**keys):
    terms = {"currency": "EUR", "notional": 1e6, "coupon": 0.04, "frequency": 2, "maturity": 7.3}
    return {"type": "bond", **terms, **keys}


def swap(**keys):
    terms = {"currency": "EUR", "notional": 1e6, "fixed_rate": 0.03, "frequency": 2}
    return {"type": "swap", **terms, "maturity": 4.75, "side": "pay", **keys}


def forward(**keys):
    terms = {"currency": "USD", "amount": 1e6, "maturity": 1.5, "strike": 0.78}
    return {"type": "fx_forward", **terms, **keys}


def curve(currency, rates):
    names = {f"{currency}{tenor:g}": tenor for tenor in rates}
    levels = {name: rates[tenor] for name, tenor in names.items()}
    return {
        "type": "rate",
        "unit": "decimal",
        "currency": currency,
        "tenors": names,
        "levels": levels,
    }


FACTORS = [
    curve("EUR", EUR_CURVE),
    curve("USD", USD_CURVE),
    {"type": "fx", "quote": "direct", "levels": {"USD": 0.8}},
    {"type": "price", "levels": {"A": 100}},
    {"type": "price", "currency": "USD", "levels": {"B": 50}},
    {"type": "price", "currency": "USD", "change": "absolute", "levels": {"OIL": 20}},
    {"type": "volatility", "unit": "percent", "levels": {"VOL": 25}},
]
VOLATILITIES = {name: 6e-4 for group in FACTORS[:2] for name in group["levels"]}
VOLATILITIES |= {"USD": 0.006, "A": 0.02, "B": 0.015, "OIL": 0.6, "VOL": 0.05}

EVERY_INSTRUMENT = [
    {"type": "cash", "currency": "USD", "amount": 1e5},
    {"type": "asset", "factor": "B", "quantity": 2000, "beta": 1.3},
    {"type": "asset", "factor": "OIL", "quantity": 900},
    {"type": "future", "factor": "OIL", "quantity": 3, "multiplier": 1000},
    {"type": "future", "factor": "B", "quantity": -5, "multiplier": 100},
    option(rate=0.03, carry_yield=0.01),
    option(factor="B", right="put", strike=48, volatility="VOL", expiry=1.7, quantity=-4000),
    option(factor="USD", strike=0.82, volatility="VOL", expiry=3, quantity=5e5),
    option(factor="OIL", right="put", strike=19, expiry=0.02),
    bond(),
    bond(currency="USD", maturity=0.52, clean_price=98),
    bond(maturity=45, frequency=12, notional=-3e5),
    swap(),
    swap(currency="USD", maturity=3.01, frequency=4, side="receive", fixing=0.045),
    forward(),
    forward(strike=None, counter_currency="EUR", counter_amount=7e5, amount=-9e5, maturity=0.01),
]


def mixed_book(positions=EVERY_INSTRUMENT, **keys):
    covariance = {"type": "declared", "volatilities": VOLATILITIES, "correlation": 0.2}
    defaults = {"factors": FACTORS, "positions": positions, "covariance": covariance}
    return scenario(**(defaults | keys))


def run_of(mapping, *components):
    """The `Run` that components see, caught by a report."""
    caught = []

    class Catch(riskrun.Report):
        """Keeps the run."""

        type: str = "catch"

        def build(self, run):
            caught.append(run)
            return []

    keys = {"methods": "delta_normal", **mapping, "reports": "catch"}
    riskrun.run(keys, registry=registry_with(Catch, *components))
    return caught[0]


def values_of(positions, **keys):
    record = riskrun.run(mixed_book(positions, methods="delta_normal", reports="positions", **keys))
    return [row["value"] for row in record.tables["positions"]]


def is_near(row, exact, measure="var", errors=4.5, relative=0.0):
    return abs(row[measure] - exact) <= errors * row[f"{measure}_se"] + relative * abs(exact)


def normal_grid(points):
    """Scores and their weights, for the trapezoid rule."""
    scores = np.linspace(-7, 7, points)
    return scores, stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()


def tail_by_quadrature(loss, confidence=0.99, points=(601, 2001)):
    """The VaR and ES of a function of two independent standard normals."""
    (first, down), (second, across) = map(normal_grid, points)
    losses = loss(first[:, None], second[None, :]) + np.zeros(points)
    # A cell that the VaR cuts counts in part.
    rise = np.abs(np.gradient(losses, axis=1)) + 1e-12

    def miss(var):
        return down @ np.clip(0.5 + (losses - var) / rise, 0, 1) @ across - (1 - confidence)

    var = optimize.brentq(miss, losses.min(), losses.max(), rtol=1e-9)
    return {"var": var, "es": var + down @ np.maximum(losses - var, 0) @ across / (1 - confidence)}


@dataclass(frozen=True)
class OptionBook:
    """Options on two shares at 100, over ten days. A leg is (share, sign, strike, quantity)."""

    legs: tuple
    is_hedged: bool = False

    def _value(self, share, price, years=0.0):
        return sum(
            quantity * black_scholes(sign, price, strike, 0.25 - years, 0.3, 0.02)
            for on, sign, strike, quantity in self.legs
            if on == share
        )

    def _hedge(self, share):
        return self.is_hedged * (self._value(share, 99.999) - self._value(share, 100.001)) / 0.002

    def scenario(self, **keys):
        rights = {1: "call", -1: "put"}
        positions = [
            option(factor=on, right=rights[sign], strike=k, quantity=q, expiry=0.25, rate=0.02)
            for on, sign, k, q in self.legs
        ]
        positions += [{"factor": share, "quantity": float(self._hedge(share))} for share in "AB"]
        volatilities = {"A": 0.02, "B": 0.015}
        return scenario(
            factors={"type": "price", "levels": {"A": 100, "B": 100}},
            positions=positions,
            covariance={"type": "declared", "volatilities": volatilities, "correlation": 0.6},
            **{"horizons": 10, **keys},
        )

    def exact(self):
        def loss(first, second):
            changes = {"A": 0.02 * first, "B": 0.015 * (0.6 * first + 0.8 * second)}
            prices = {share: 100 * np.exp(np.sqrt(10) * x) for share, x in changes.items()}
            return sum(
                self._value(s, 100) - self._value(s, p, 0.04) - self._hedge(s) * (p - 100)
                for s, p in prices.items()
            )

        return tail_by_quadrature(loss, points=(1201, 2001))


_WRITTEN_PUTS = (("A", -1, 95, -3000), ("A", 1, 110, 1000), ("B", -1, 100, -2000))
DIRECTIONAL = OptionBook(_WRITTEN_PUTS)
DELTA_HEDGED = OptionBook(_WRITTEN_PUTS, is_hedged=True)


@dataclass(frozen=True)
class Merton:
    """A million in a share with a volatility of 2% a day, and jumps."""

    rate: float
    mean: float
    volatility: float
    horizon: int

    def scenario(self, **keys):
        jump = {"factors": "A", "rate": self.rate, "mean": self.mean, "volatility": self.volatility}
        process = {"type": "jump_diffusion", "jumps": [jump]}
        return one_asset(process=process, horizons=self.horizon, **keys)

    def exact(self):
        """From the Poisson mixture of normals."""
        counts = np.arange(200)
        chances = stats.poisson.pmf(counts, self.rate * self.horizon / 250)
        means, variances = counts * self.mean, self.horizon * 0.02**2 + counts * self.volatility**2
        deviations = np.sqrt(variances)
        low = optimize.brentq(lambda x: chances @ ndtr((x - means) / deviations) - 0.01, -20, 20)
        kept = np.exp(means + variances / 2) * ndtr((low - means - variances) / deviations)
        return {"var": -1e6 * np.expm1(low), "es": 1e6 * (1 - chances @ kept / 0.01)}


FREQUENT_JUMPS = Merton(rate=15, mean=-0.04, volatility=0.05, horizon=10)
RARE_JUMPS = Merton(rate=2, mean=0.0, volatility=0.12, horizon=1)
