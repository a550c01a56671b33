"""Turns a declared shock into the factors' changes."""

import math
from collections.abc import Mapping

import numpy as np

from riskrun import Floats, Problems, Run, Settings, folded, listing, nearest_name, suggestion

_RUINED = 1e-12
"""What is left of a level after a fall of 100%, since zero has no logarithm."""
_LARGEST_RATE_SHOCK, _LARGEST_RISE = 0.25, 5


def shock_changes(report: Settings, run: Run, name: str, shock: Mapping[str, float]) -> Floats:
    """Each factor's change. A series that no position depends on changes nothing."""
    market, problems = run.market, Problems()
    changes, shocked = np.zeros(len(market.factors)), set()
    for written, size in shock.items():
        with problems.gathered():
            index = run.market.find(written)
            fault = _unknown(run, written) if index is None else _impossible(run, index, size)
            if index is not None and index in shocked:
                fault = f"{market.names[index]} is shocked twice; keep one"
            if fault:
                raise report.error(fault, "shocks", name, written)
            if index is not None:
                shocked.add(index)
                is_log = market.spot.is_log[index]
                changes[index] = math.log1p(max(size, _RUINED - 1)) if is_log else size
                _warn_if_large(run, name, index, size)
    problems.raise_any()
    return changes


def _unknown(run: Run, name: str) -> str | None:
    groups = run.scenario.factors
    fed = [factor for group in groups if (factor := group.factor_for(name, run))]
    if renamed := [factor for factor in fed if folded(factor) != folded(name)]:
        return f"the series '{name}' is the factor {renamed[0]} here; shock it by that name"
    if name.upper() == run.scenario.currency:
        return f"{name} is the scenario's own currency; shock the other currencies against it"
    if run.knows_series(name):
        return None
    if fed:
        if held := [word for word in name.split() if run.market.find(word) is not None]:
            return f"the series '{name}' may be the factor {held[0]}; shock it by that name"
        return None
    offered = [offer for group in groups for offer in group.offered(run)]
    known = list(dict.fromkeys([*run.market.names, *offered]))
    remedy = suggestion(name, known)
    if nearest_name(name, known):
        remedy += f" The book's factors are {listing(run.market.names)}"
    return f"there is no factor '{name}'; {remedy}"


def _impossible(run: Run, index: int, size: float) -> str | None:
    if run.market.spot.is_log[index] and size < -1:
        fault = f"{run.market.names[index]} cannot fall by {-size:.0%}"
        return f"{fault}; write the relative change as a decimal, as -0.1 for a fall of 10%"
    if run.market.factors[index].role == "rate" and abs(size) >= 1:
        fault = f"{run.market.names[index]} cannot move by {100 * size:g} percentage points"
        return f"{fault}; write a decimal whatever the `unit`, as 0.0001 for a basis point"
    return None


def _warn_if_large(run: Run, name: str, index: int, size: float) -> None:
    factor = run.market.factors[index]
    if factor.role == "rate" and abs(size) >= _LARGEST_RATE_SHOCK:
        effect = f"moves {factor.name} by {size * 100:g} percentage points; 0.01 is one point"
    elif factor.change == "log" and size >= _LARGEST_RISE:
        effect = f"raises {factor.name} by {size:.0%}; 0.1 is a rise of 10%"
    else:
        return
    run.warn("large_shock", f"the shock '{name}' {effect}, so check that it is a decimal")
