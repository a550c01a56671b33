"""Finds the factors that the positions need, and today's level of each."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from riskrun.core import limits
from riskrun.core.errors import InputError, PluginError, Problems, each, suggestion
from riskrun.market.calendar import periods_between, spacing_fault
from riskrun.market.factor import Factor, FactorGroup, Wanted
from riskrun.market.history import Source
from riskrun.market.market import Market, spellings
from riskrun.market.position import Position
from riskrun.tables.words import folded

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_SPACING_SAMPLE = 250
_LARGEST_MOVE = 1.4

Declared: TypeAlias = list[tuple[FactorGroup, list[Factor]]]


def build_market(run: "Run", positions: Sequence[Position]) -> Market:
    needs = [position.wanted() for position in positions]
    declared = _declare(run, needs)
    problems = Problems()
    with problems.gathered():
        _refuse_unknown(run, positions, needs, declared)
    with problems.gathered():
        sources = _observe(run, declared)
    problems.raise_any()
    last_dates = [s.track.dates[-1].item() for s in sources if s.observed.history]
    as_of: date | None = run.scenario.as_of or max(last_dates, default=None)
    levels = each(sources, lambda source: _level_today(run, source, as_of))
    return Market(run.scenario, sources, np.array(levels, float), as_of, run.warn)


def _declare(run: "Run", needs: Sequence[Wanted]) -> Declared:
    names = frozenset(name for need in needs for name in need.names)
    currencies = frozenset(code for need in needs for code in need.currencies)
    _check_count(len(names | currencies))
    declared: Declared = []
    # Twice, since a price that is found brings in the exchange rate of its currency.
    for _ in range(2):
        currencies |= _priced_in(factor for _, found in declared for factor in found)
        wanted, problems = Wanted(names, currencies - {run.scenario.currency}), Problems()
        declared = []
        for group in run.scenario.factors:
            with problems.gathered():
                # Sorted, so that the order of keys and positions changes no digit.
                declared.append((group, sorted(group.declare(wanted, run), key=_natural_order)))
        problems.raise_any()
    _check_count(sum(len(found) for _, found in declared))
    _refuse_second_curve(declared, run.scenario.currency)
    _refuse_repeats(declared)
    return declared


def _priced_in(factors: Iterable[Factor]) -> set[str]:
    return {factor.currency for factor in factors if factor.role == "price" and factor.currency}


def _natural_order(factor: Factor) -> tuple[float, list[str], str]:
    parts = [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", factor.name)]
    return factor.tenor or 0.0, parts, factor.name


def _check_count(count: int) -> None:
    if count > limits.MAX_FACTORS:
        raise InputError(
            f"{count:,} factors are over the limit of {limits.MAX_FACTORS:,} factors; "
            "map holdings to fewer indices with `beta`",
            key=("factors",),
        )


def _refuse_second_curve(declared: Declared, own: str) -> None:
    """Groups may share a curve only if each names its currency and has its own stretch."""
    earlier: list[tuple[str | None, list[float]]] = []
    for group, factors in declared:
        for named in dict.fromkeys(f.currency for f in factors if group.owns_its_curve):
            tenors = [f.tenor for f in factors if f.tenor is not None and f.currency == named]
            for other, theirs in earlier:
                if not (tenors and theirs) or (named or own) != (other or own):
                    continue
                is_apart = max(tenors) < min(theirs) or max(theirs) < min(tenors)
                if not (is_apart and named and other):
                    raise group.error(
                        f"an earlier group is the {named or own} curve already; give each group "
                        "its `currency`, and each currency one curve",
                        "currency",
                    )
            earlier.append((named, tenors))


def _refuse_repeats(declared: Declared) -> None:
    seen, problems = set(), Problems()
    for group, factors in declared:
        for factor in factors:
            if factor.name in seen:
                message = f"an earlier group also has the factor {factor.name}"
                problems.add(group.error(f"{message}; give each group its own `names`"))
            seen.add(factor.name)
    problems.raise_any()


def _refuse_unknown(
    run: "Run", positions: Sequence[Position], needs: Sequence[Wanted], declared: Declared
) -> None:
    factors = {factor.name: factor for _, found in declared for factor in found}
    rates = {name for name, factor in factors.items() if factor.role == "fx"}
    currencies = {run.scenario.currency, *rates}
    spelt, problems = spellings(list(factors)), Problems()
    told: set[tuple[str, str]] = set()
    for position, need in zip(positions, needs, strict=True):
        names = [n if n in factors else spelt.get(folded(n), n) for n in need.names]
        missing = [(n, "factor") for n in names if n not in factors]
        priced_in = _priced_in(factors[name] for name in names if name in factors)
        missing += [(c, "currency") for c in (need.currencies | priced_in) - currencies if c]
        for name, key in sorted(set(missing) - told):
            told.add((name, key))
            problems.add(position.error(_unknown(run, name, key), key))
    problems.raise_any()


def _unknown(run: "Run", name: str, key: str) -> str:
    offered = [offer for group in run.scenario.factors for offer in group.offered(run)]
    others = [offer for offer in dict.fromkeys(offered) if offer != name]
    hint = suggestion(name, others, "" if key == "currency" or not others else None)
    if key == "currency":
        fault, remedy = f"there is no exchange rate for {name}", "add it to an `fx` group"
    else:
        fault, remedy = f"there is no factor '{name}'", "add it to a group"
    remedy += " under `factors`"
    return f"{fault}; {remedy}" + (f", or {hint}" if hint else "")


def _observe(run: "Run", declared: Declared) -> list[Source]:
    sources, problems = [], Problems()
    for group, factors in declared:
        with problems.gathered():
            observed = group.observe(factors, run) if factors else []
            if len(observed) != len(factors):
                raise PluginError(f"observed {len(observed)} of {len(factors)} factors", group)
            sources += [Source(f, group, data) for f, data in zip(factors, observed, strict=True)]
    for source in sources:
        tracks = [source.observed.history, source.observed.quoted]
        if any(track and not len(track.seen) for track in tracks):
            until = f" on or before {run.scenario.as_of}" if run.scenario.as_of else ""
            problems.add(source.error(f"has no value{until}; check the data and `as_of`"))
    problems.raise_any()
    return sources


def _level_today(run: "Run", source: Source, as_of: date | None) -> float:
    scenario, observed = run.scenario, source.observed
    for track in filter(None, (observed.history, observed.quoted)):
        if fault := spacing_fault(track.dates[-_SPACING_SAMPLE:], scenario.period):
            raise source.error(fault)
        age = periods_between(track.seen[-1], np.datetime64(as_of), scenario.period)
        if age > scenario.max_age:
            raise source.error(
                f"was last seen on {track.seen[-1]}, {age:.0f} {scenario.period}s before {as_of}, "
                f"and `max_age` is {scenario.max_age}; update the data, or change `as_of`"
            )
    is_log = source.factor.change == "log"
    if observed.level is not None:
        if not np.isfinite(observed.level):
            raise PluginError(f"gave {source.factor.name} a level of NaN", source.group)
        if is_log and observed.level <= 0:
            raise source.group.error(
                f"{source.factor.name} has log changes, so its level cannot be {observed.level:g}; "
                "give one above zero, or for a price set `change: absolute`",
                "levels",
                source.factor.name,
            )
        _check_level(run, source, observed.level)
        return observed.level
    levels = observed.quoted or observed.history
    if levels is None:
        message = f"{source.factor.name} has no level; add it to `levels`, or give a `history`"
        raise source.group.error(message, "levels")
    if observed.holds_changes and not observed.quoted:
        return 1.0
    if is_log and levels.values[-1] <= 0:
        raise source.no_log_change(levels, len(levels.values) - 1)
    return float(levels.values[-1])


def _check_level(run: "Run", source: Source, level: float) -> None:
    """A given level far from the history's latest is likely in another unit."""
    observed = source.observed
    track = observed.quoted or (None if observed.holds_changes else observed.history)
    if track is None or source.factor.change != "log":
        return
    latest = float(track.values[-1])
    if not latest / _LARGEST_MOVE <= level <= latest * _LARGEST_MOVE:
        run.warn(
            "jump",
            f"{source.factor.name} has a level of {level:.6g} from `levels`, but was {latest:.6g} "
            f"on {track.dates[-1]}; check that both are in one unit",
        )
