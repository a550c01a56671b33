"""The keys of a shock: the factors that each entry names, and the size that it writes."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from riskrun import (
    Floats,
    Problems,
    Report,
    Run,
    Wanted,
    folded,
    invalid,
    listing,
    nearest_name,
    suggestion,
)

_WITH_UNIT = re.compile(r"([-+]?(?:\d{1,12}\.?\d*|\.\d+)) ?(%|pt|bp)s?")
_PER_UNIT = {"%": 100, "pt": 100, "bp": 10_000}
_LARGEST = 1e40
CLASS, CURVE, FACTOR = range(3)
"""What an entry can name, the widest first. The narrower entry wins."""


def _size_and_unit(written: float | str) -> tuple[float, str]:
    """The size as a decimal, and `%`, `pt`, `bp` or nothing."""
    if isinstance(written, str) and (parts := _WITH_UNIT.fullmatch(written)):
        return float(parts[1]) / _PER_UNIT[parts[2]], parts[2]
    return float(written), ""


def _check_size(written: float | str) -> float | str:
    if isinstance(written, str):
        written = written.strip().lower().replace("\N{MINUS SIGN}", "-")
    try:
        size, unit = _size_and_unit(written)
    except ValueError:
        size, unit = math.nan, ""
    if not abs(size) < _LARGEST:
        raise invalid(f"'{written}' is not a shock; write one like -10%, 20pt, 25bp or -0.1")
    return written if unit else size


Shock = Annotated[
    dict[str, Annotated[float | str, AfterValidator(_check_size)]], Field(min_length=1)
]


class Target(NamedTuple):
    """What an entry names. It has no factors if no position depends on that, or if it is wrong."""

    kind: int
    factors: list[int]
    fault: str | None = None


def _target(run: Run, name: str) -> Target:
    market = run.market
    if (index := market.find(name)) is not None:
        return Target(FACTOR, [index])
    prefix, _, rest = (part.strip() for part in name.partition(":"))
    if rest and prefix.lower() == "class":
        return _class(run, rest)
    if rest and prefix.lower() == "curve":
        return _curve(run, rest)
    return Target(FACTOR, [], _unknown_factor(run, name))


def _class(run: Run, name: str) -> Target:
    classes = run.market.risk_classes
    if factors := [at for at, own in enumerate(classes) if folded(own) == folded(name)]:
        return Target(CLASS, factors)
    known = list(classes)
    for group in run.scenario.factors:
        offered = frozenset(group.offered(run))
        known += map(group.class_of, group.declare(Wanted(offered), run))
    if folded(name) in map(folded, known):
        return Target(CLASS, [])
    remedy = f"give a group that `risk_class`, or {suggestion(name, list(dict.fromkeys(known)))}"
    return Target(CLASS, [], f"no factor is of the class '{name}'; {remedy}")


def _curve(run: Run, name: str) -> Target:
    curves = run.market.curves
    for own, curve in curves.items():
        if folded(own) == folded(name):
            return Target(CURVE, curve.factors.tolist())
    remedy = suggestion(name, list(curves)) if curves else "give a `rate` group its `tenors`"
    return Target(CURVE, [], f"there is no curve '{name}'; {remedy}")


def _unknown_factor(run: Run, name: str) -> str | None:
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


class Shocked(NamedTuple):
    """Each factor's change under a shock."""

    changes: Floats
    entries: dict[int, str]
    """For each factor that the shock names, the entry that sets its change."""
    idle: list[str]
    """The entries on which no position depends."""


def shocked(report: Report, run: Run, name: str, shock: Shock, *, propagate: bool) -> Shocked:
    """The move that one of a report's `shocks` stands for. Errors point at its entries."""
    from riskrun_builtin.analytics.stress.shocks import RUIN, FactorShock

    market, problems = run.market, Problems()
    targets = {entry: _target(run, entry) for entry in shock}
    entries: dict[int, str] = {}
    faults = {entry: target.fault for entry, target in targets.items()}
    for entry, target in sorted(targets.items(), key=lambda item: item[1].kind):
        for index in target.factors:
            if index in entries and targets[entries[index]].kind == target.kind:
                faults[entry] = f"{market.names[index]} is shocked twice; keep one"
            entries[index] = entry
    changes = np.zeros(len(market.factors))
    for entry, target in targets.items():
        size, unit = _size_and_unit(shock[entry])
        won = (index for index in target.factors if entries[index] == entry)
        own = [FactorShock(market, index, size, unit, target.kind == CLASS) for index in won]
        fault = faults[entry] or _first(one.fault() for one in own)
        if not fault:
            changes[[one.index for one in own]] = [one.change for one in own]
        if propagate and not fault:
            is_ruin = any(market.spot.is_log[one.index] and one.change < RUIN + 1 for one in own)
            fault = _cannot_propagate(entry, target, is_ruin)
        if fault:
            problems.add(report.error(fault, "shocks", name, entry))
            continue
        if effect := _first(one.excess() for one in own):
            is_wider = bool(unit) or target.kind != FACTOR
            run.warn("large_shock", f"the shock '{name}' {effect}", wider=is_wider)
        if effect := _first(one.ambiguity() for one in own):
            run.warn("ambiguous_shock", f"the shock '{name}' {effect}")
    problems.raise_any()
    if propagate and len(entries) < len(changes):
        changes = _propagated(run, name, changes, list(entries))
    return Shocked(changes, entries, [entry for entry in shock if not targets[entry].factors])


def _first(remarks: Iterable[str | None]) -> str | None:
    """One factor speaks for a whole class or curve."""
    return next(filter(None, remarks), None)


def _cannot_propagate(entry: str, target: Target, is_ruin: bool) -> str | None:
    if not target.factors:
        fault = f"no position depends on {entry}, so the covariance lacks it and nothing can follow"
        return f"{fault}; list it under its group's `names`, with the series that the book uses"
    if is_ruin:
        return "a fall of 100% has no log change for `propagate` to pass on; write a smaller one"
    return None


def _propagated(run: Run, name: str, changes: Floats, named: list[int]) -> Floats:
    from riskrun_builtin.analytics.stress.shocks import propagated

    is_named = np.isin(np.arange(len(changes)), named)
    changes, is_off = propagated(changes, is_named, run.covariance)
    if is_off.any():
        names = listing(run.market.names[at] for at in np.flatnonzero(is_off))
        run.warn(
            "shock_outside_model",
            f"the covariance does not let {names} move as the shock '{name}' has it, so the other "
            "factors follow the nearest move that it allows; name those too, or use a covariance "
            "of full rank",
        )
    return changes
