"""Scenarios on the shipped curves."""

from support import SCENARIOS

TREASURY = str(SCENARIOS / "data" / "us_treasury_par_yields.csv")
ECB_SPOT = str(SCENARIOS / "data" / "ecb_aaa_spot_rates.csv")
TODAY = "2023-05-12"
QUOTES = {"3M": 5.25, "1Y": 4.75, "2Y": 3.98, "5Y": 3.45, "10Y": 3.46, "30Y": 3.78}
PAR = {"type": "rate", "quotes": "par", "unit": "percent", "tenors": "auto"}
ON_HISTORY = PAR | {"history": TREASURY, "names": list(QUOTES)}
DOLLARS = {"currency": "USD", "notional": 1e6}
BOND = {"type": "bond", **DOLLARS, "coupon": 0.04, "frequency": 2, "maturity": "2030-02-15"}


def on_curve(*positions, factors=(ON_HISTORY,), **keys):
    return {
        "format": 2,
        "name": "rates",
        "currency": "USD",
        "as_of": TODAY,
        "factors": list(factors),
        "positions": list(positions),
        "methods": "historical",
        "reports": ["positions", "sensitivities"],
        **keys,
    }


def on_levels(*positions, factors, names, **keys):
    """With a declared covariance of the factors that have these names."""
    covariance = {"type": "declared", "volatilities": dict.fromkeys(names, 7e-4)}
    model = {"covariance": covariance | {"correlation": 0.9}, "methods": "delta_normal"}
    return on_curve(*positions, factors=factors, **model | keys)


def values_of(record):
    return [row["value"] for row in record.tables["positions"]]


def deltas_of(record):
    return {row["factor"]: row["delta"] for row in record.tables["sensitivities"]}
