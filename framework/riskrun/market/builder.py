"""Finds the factors that the positions need, and today's level of each."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import TYPE_CHECKING, TypeAlias

from riskrun.core import limits
from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError, PluginError, Problems, each, suggestion
from riskrun.market.closures import with_calendars
from riskrun.market.curve_building import with_curves, zero_tenor
from riskrun.market.factor import CurveFactor, Factor, FactorGroup, Wanted
from riskrun.market.market import Market
from riskrun.market.position import Position
from riskrun.market.proxies import backfilled, find_proxies
from riskrun.market.snapshot import FX_SUFFIX, spellings
from riskrun.market.source import Source
from riskrun.market.today import levels_today
from riskrun.market.volatilities import warn_of_still_underlyings
from riskrun.market.weekends import trade_every_day, under_weekend_rule
from riskrun.market.years import counter_of_years, object_to_year
from riskrun.tables.words import folded

if TYPE_CHECKING:
    from riskrun.engine.run import Run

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
    sources = _with_currencies_apart(aligned(run, sources))
    last_dates = [s.track.dates[-1].item() for s in sources if s.observed.history]
    as_of: date | None = run.scenario.as_of or max(last_dates, default=None)
    levels = levels_today(run, sources, as_of)
    sources, curves = with_curves(run, sources, as_of)
    each(curves.values(), lambda curve: curve.zero_rates(levels))
    deltas = cache(partial(_deltas, run))
    market = Market(
        run.scenario, sources, levels, as_of, curves, run.tables.files, run.warn, deltas
    )
    warn_of_still_underlyings(market, sources, needs)
    if "periods_per_year" not in run.scenario.model_fields_set and trade_every_day(run, sources):
        market.is_year_in_doubt = True
        if counter := counter_of_years(run):
            object_to_year(run.scenario, run.warn, counter)
    return market


def aligned(run: "Run", held: list[Source]) -> list[Source]:
    """The sources under the keys that any group has: `weekends`, `calendar` and `proxy`."""
    sources, proxy_of = find_proxies(run, held)
    sources = with_calendars(run, under_weekend_rule(run, sources))
    found = sources[: len(held)]
    for at, proxy_at in proxy_of.items():
        proxy = sources[proxy_at]
        found[at] = backfilled(sources[at], proxy, run.scenario)
        if proxy_at >= len(held):
            found[at] = replace(found[at], unheld_proxy=proxy)
    return found


def _deltas(run: "Run") -> Floats | None:
    """They only add to a warning, so a book that has none is no fault here."""
    with suppress(InputError, PluginError):
        return run.book.deltas(run.market.spot)
    return None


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
    declared = _without_namesakes(declared, currencies)
    _check_count(sum(len(found) for _, found in declared))
    _refuse_second_curve(declared, run.scenario.currency)
    _refuse_repeats(declared)
    return declared


def _without_namesakes(declared: Declared, currencies: frozenset[str]) -> Declared:
    """A name that is both a price and a currency is the price, so that rate may not be needed."""
    unneeded = {f.name for _, found in declared for f in _prices(found)} - currencies
    return [
        (group, [f for f in found if f.role != "fx" or f.name not in unneeded])
        for group, found in declared
    ]


def _with_currencies_apart(sources: Sequence[Source]) -> list[Source]:
    """A book may hold both the share NOK and kroner. Then the currency goes by another name."""
    prices = {source.factor.name for source in sources if source.factor.role == "price"}
    return [
        replace(s, factor=replace(s.factor, name=s.factor.name + FX_SUFFIX))
        if s.factor.role == "fx" and s.factor.name in prices
        else s
        for s in sources
    ]


def _prices(factors: Sequence[Factor]) -> list[Factor]:
    return [factor for factor in factors if factor.role == "price"]


def _priced_in(factors: Iterable[Factor]) -> set[str]:
    return {factor.currency for factor in factors if factor.role == "price" and factor.currency}


def _natural_order(factor: Factor) -> tuple[float, list[str], str]:
    parts = [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", factor.name)]
    order = factor.order if isinstance(factor, CurveFactor) else factor.tenor or 0.0
    return order, parts, factor.name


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
            tenors = [
                t for f in factors if f.currency == named and (t := zero_tenor(f)) is not None
            ]
            for other, theirs in earlier:
                if not (tenors and theirs) or (named or own) != (other or own):
                    continue
                is_apart = max(tenors) < min(theirs) or max(theirs) < min(tenors)
                if not (is_apart and named and other):
                    raise group.error(
                        f"an earlier group is the {named or own} curve already; give each group "
                        "its `currency`, and a second curve in one a name, as `curve: SOFR`",
                        "currency",
                    )
            earlier.append((named, tenors))


def _refuse_repeats(declared: Declared) -> None:
    roles: dict[str, list[str]] = {}
    problems = Problems()
    for group, factors in declared:
        for factor in factors:
            (seen := roles.setdefault(factor.name, [])).append(factor.role)
            if len(seen) > 1 and sorted(seen) != ["fx", "price"]:
                message = f"an earlier group also has the factor {factor.name}"
                problems.add(group.error(f"{message}; give each group its own `names`"))
    problems.raise_any()


def _refuse_unknown(
    run: "Run", positions: Sequence[Position], needs: Sequence[Wanted], declared: Declared
) -> None:
    every = [factor for _, found in declared for factor in found]
    factors = {factor.name: factor for factor in (*every, *_prices(every))}
    currencies = {run.scenario.currency, *(f.name for f in every if f.role == "fx")}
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
