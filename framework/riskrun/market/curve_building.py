"""Gathers the factors that are on curves into the market's curves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import PluginError
from riskrun.market.curve import Curve, MarketCurve, ZeroCurve
from riskrun.market.factor import CurveFactor, Factor
from riskrun.market.source import Source
from riskrun.tables.words import folded

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def zero_tenor(factor: Factor) -> float | None:
    """The tenor of a zero rate on its currency's own curve, to which several groups may add."""
    return factor.tenor if factor.role == "rate" and not isinstance(factor, CurveFactor) else None


def with_curves(
    run: "Run", sources: Sequence[Source], as_of: date | None
) -> tuple[list[Source], dict[str, MarketCurve]]:
    """The sources with their tenors as of today, and each curve by its name."""
    scenario, sources, curves = run.scenario, list(sources), dict[str, MarketCurve]()
    keys = {id(group): ("factors", at) for at, group in enumerate(scenario.factors)}

    def add(name: str, curve: Curve, rows: list[int]) -> None:
        first, names = sources[rows[0]], tuple(sources[row].factor.name for row in rows)
        if folded(name) in map(folded, curves):
            raise first.group.error(
                f"another group is the {name} curve already; give each group its `currency`, and "
                "a second curve of one currency a name of its own, as `curve: SOFR`"
            )
        currency = first.factor.currency or scenario.currency
        key = keys[id(first.group)]
        curves[name] = MarketCurve(name, currency, curve, np.array(rows, np.intp), names, key)

    zero_rates: dict[str, list[int]] = defaultdict(list)
    for (name, _, is_whole), rows in _stretches(sources, scenario.currency).items():
        group = sources[rows[0]].group
        curve = group.curve_through([sources[row].factor for row in rows], as_of, run)
        if not is_whole:
            zero_rates[name] += rows
            for row, time in zip(rows, curve.times.tolist() if curve else (), strict=False):
                sources[row] = replace(
                    sources[row], factor=replace(sources[row].factor, tenor=time)
                )
        elif curve is None:
            raise PluginError("declared a `CurveFactor`, but `curve_through` gives no curve", group)
        else:
            add(name, curve, rows)
    for name, rows in zero_rates.items():
        rows.sort(key=lambda row: sources[row].factor.tenor or 0.0)
        add(name, ZeroCurve(np.array([sources[row].factor.tenor for row in rows], float)), rows)
    return sources, curves


def _stretches(sources: Sequence[Source], home: str) -> dict[tuple[str, int, bool], list[int]]:
    """Each group's factors on each curve, by its name, the group and whether they are all of it."""
    found = defaultdict(list)
    for row, source in enumerate(sources):
        factor, currency = source.factor, source.factor.currency or home
        if isinstance(factor, CurveFactor):
            found[factor.curve or currency, id(source.group), True].append(row)
        elif zero_tenor(factor) is not None:
            found[currency, id(source.group), False].append(row)
    return found
