"""Every built-in component passes the suite that plugins are offered."""

from pathlib import Path

import pytest

import riskrun
from riskrun.core.component import Loading
from riskrun.testing import check_component
from support import ECB

REGISTRY = riskrun.Registry.installed()
BUILT_IN = [entry.component for entry in REGISTRY.entries() if entry.package == "riskrun"]
LOGNORMAL = {"type": "lognormal", "mu": 9, "sigma": 1}
CELL = {"name": "cell", "rate": 8, "severity": LOGNORMAL}
STORMS = str(Path(ECB).with_name("synthetic_windstorms.csv"))
FEW = {"type": "monte_carlo", "paths": 2000}
YEARS = {"currency": "EUR", "notional": 1e6, "maturity": 4.3, "frequency": 2}
KEYS = {
    "covariance declared": {"volatilities": {"A": 0.01, "B": 0.02, "USD": 0.005}},
    "dependence gaussian": {
        "correlation": [[1], [0.5, 1], [0.2, 0.1, 1]],
        "names": ["cell 1", "cell 2", "cell 3"],
    },
    "dependence student_t": {"correlation": 0.3, "dof": 4},
    "events joint_falls": {"history": ECB, "names": ["USD", "JPY"], "capital": 1e5},
    "factor fx": {"quote": "indirect", "history": ECB, "names": ["USD", "JPY"]},
    "factor price": {"levels": {"A": 100}},
    "factor rate": {"unit": "percent", "levels": {"1y": -0.5}},
    "factor spread": {"unit": "bp", "levels": {"BBB": 180}},
    "factor volatility": {"unit": "percent", "levels": {"V": 20}},
    "frequency binomial": {"trials": 40, "probability": 0.1},
    "innovation nig": {"a": 1.2, "b": -0.4},
    "innovation student_t": {"dof": 5},
    "loss_process compound": {"name": "cell", "severity": LOGNORMAL, "discount_rate": 0.5}
    | {"frequency": {"type": "binomial", "trials": 20, "probability": 0.9}},
    "loss_process compound_negative_binomial": {**CELL, "dispersion": 3},
    "loss_process compound_poisson": {**CELL, "discount_rate": 0.05, "insurance": {"limit": 9e3}},
    "loss_process event_table": {"name": "cell", "events": STORMS},
    "method monte_carlo": {"paths": 20_000},
    "method parametric": {"distribution": "cornish_fisher"},
    "position asset": {"factor": "A", "value": 1e6, "beta": 1.3},
    "position bond": {**YEARS, "currency": "USD", "coupon": 0.04},
    "position cap": {**YEARS, "right": "floor", "strike": 0.03, "fixing": 0.02}
    | {"normal_volatility": 0.01},
    "position cash": {"currency": "USD", "amount": 1e6},
    "position deposit": {"currency": "USD", "notional": 1e6, "maturity": 0.7, "rate": 0.03},
    "position floater": {**YEARS, "margin": 0.01, "fixing": 0.03, "clean_price": 99},
    "position future": {"factor": "A", "quantity": 10, "multiplier": 50},
    "position fx_forward": {"currency": "USD", "amount": 1e6, "maturity": 2, "strike": 0.92},
    "position option": {"factor": "A", "right": "put", "strike": 95, "expiry": 0.5}
    | {"quantity": -100, "volatility": 0.25},
    "position swap": {**YEARS, "fixed_rate": 0.03, "side": "pay"},
    "position swaption": {**YEARS, "currency": "USD", "fixed_rate": 0.03, "side": "receive"}
    | {"expiry": 1.1, "normal_volatility": 0.01},
    "process heston": {"reversion": 2, "vol_of_variance": 1, "leverage": {"A": -0.6}},
    "process jump_diffusion": {
        "jumps": [{"factors": ["A", "B"], "rate": 5, "mean": -0.03, "volatility": 0.02}]
    },
    "process student_t": {"dof": 5},
    "report backtest": {"days": 30, "method": "historical"},
    "report capital": {"method": "delta_normal"},
    "report compare": {"variants": {"as it is": {}, "ewma": {"covariance": "ewma"}}},
    "report convergence": {"paths": [100, 1000], "runs": 3},
    "report estimation": {"bootstrap": 20, "method": FEW},
    "report limits": {"limits": [{"name": "shares", "book": "shares", "limit": 1e4}]},
    "report raroc": {"income": {"shares": 1e4, "treasury": 1e4}, "method": "delta_normal"},
    "report stress": {"shocks": {"fall": {"A": -0.1}}},
    "severity constant": {"amount": 2500},
    "report what_if": {"trades": {"sell": {"factor": "A", "value": -1e5, "book": "shares"}}},
    "severity expert": {"median": 1e4, "once_in_years": {100: 2e6}},
    "severity fitted": {"family": ["lognormal", "gamma"]},
    "severity gamma": {"shape": 0.6, "scale": 1e4},
    "severity gpd": {"shape": 0.7, "scale": 1e4, "location": 500},
    "severity lognormal": LOGNORMAL,
    "severity lognormal_pareto": {"mu": 9, "sigma": 0.8, "x0": 2e4, "beta": 3.5},
    "severity pert": {"min": 1e4, "mode": 2e5, "max": 3e6},
    "severity spliced": {"at": 2e4, "body": "empirical"}
    | {"tail": {"type": "fitted", "family": "gpd"}},
    "severity weibull": {"shape": 0.5, "scale": 1e4},
    "table file": {"path": ECB},
}


def label(component):
    return f"{component.kind} {component.type_name()}"


@pytest.mark.parametrize("component", BUILT_IN, ids=label)
def test_conforms(component):
    """A new component that needs keys gets an entry in KEYS."""
    loading = Loading(REGISTRY, riskrun.Files(Path()))
    check_component(component.model_validate(KEYS.get(label(component), {}), context=loading))


@pytest.mark.parametrize("component", BUILT_IN, ids=label)
def test_every_key_has_help(component):
    fields = component.model_fields
    assert [key for key, field in fields.items() if not field.description] == ["type"]
