"""The synthetic scenarios in which a suite tries a component."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from riskrun.engine.run import Run
from riskrun.engine.runner import execute
from riskrun.engine.session import Session
from riskrun.market.factor import Wanted
from riskrun.record.record import Record
from riskrun.scenario.loader import Loaded, load
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids

HOME = "EUR"
_DAYS = 900


@cache
def _history() -> dict[str, list[Any]]:
    """Correlated prices whose volatility comes in spells, on business days up to 2024-12-31."""
    rng = np.random.default_rng(0)
    spells = 1 + 0.5 * np.sin(np.arange(_DAYS) / 25)
    shocks = rng.standard_normal((3, _DAYS)) + 0.6 * rng.standard_normal(_DAYS)
    levels = np.exp(np.cumsum(0.008 * spells * shocks, axis=1))
    dates = np.busday_offset("2024-12-31", np.arange(1 - _DAYS, 1), "backward")
    prices = {"A": 100 * levels[0], "B": 50 * levels[1], "USD": 0.9 * levels[2]}
    return {"date": dates.tolist(), **{name: values.tolist() for name, values in prices.items()}}


def market() -> dict[str, Any]:
    return {
        "factors": [
            {"type": "price", "history": _history(), "names": ["A", "B"]},
            {"type": "fx", "quote": "direct", "history": _history(), "names": ["USD"]},
        ],
        "positions": [
            {"type": "asset", "id": "a", "book": "shares", "factor": "A", "value": 1e6},
            {"type": "asset", "id": "b", "book": "shares", "factor": "B", "value": -4e5},
            {"type": "cash", "id": "usd", "book": "treasury", "currency": "USD", "value": 5e5},
        ],
        "hierarchy": ["book"],
    }


def cell(**keys: Any) -> dict[str, Any]:
    severity = {"type": "lognormal", "mu": 9, "sigma": 1}
    return {"name": "cell", "type": "compound_poisson", "rate": 12, "severity": severity, **keys}


def factors_for(wanted: Wanted, priced_in: str = HOME) -> dict[str, Any]:
    """A price for each name, and an exchange rate and a curve for each currency."""
    foreign = sorted((wanted.currencies | {priced_in}) - {HOME})
    prices = dict.fromkeys(sorted(wanted.names - wanted.currencies), 100)
    groups: list[dict[str, Any]] = []
    if prices:
        groups.append({"type": "price", "levels": prices, "currency": priced_in})
    if foreign:
        groups.append({"type": "fx", "quote": "direct", "levels": dict.fromkeys(foreign, 0.9)})
    for currency in (HOME, *foreign):
        short, long = f"{currency} 1y", f"{currency} 10y"
        curve = {"tenors": {short: 1, long: 10}, "levels": {short: 3, long: 4}}
        groups.append({"type": "rate", "unit": "percent", "currency": currency, **curve})
    return {"factors": groups, "as_of": "2024-12-31"}


@dataclass(frozen=True)
class Setting:
    """The keys that the caller of `check_component` gave. They replace the suite's own."""

    given: Mapping[str, Any]

    def run(self, base: Mapping[str, Any], **placed: Any) -> Run:
        """A run of `base`, the caller's keys, and the component where it is `placed`."""
        loaded = self._loaded(base, placed)
        return Run(loaded, Session(Grids(loaded.loading.files), Workers(1)))

    def record(self, base: Mapping[str, Any], workers: int = 1, **placed: Any) -> Record:
        return execute(self._loaded(base, placed), Workers(workers))

    def _loaded(self, base: Mapping[str, Any], placed: Mapping[str, Any]) -> Loaded:
        about = {"format": 1, "name": "conformance", "currency": HOME}
        return load({**about, **base, **self.given, **placed})
