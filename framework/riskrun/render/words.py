"""A scenario's model in words, taken from its components' own help."""

import inspect
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from riskrun.core.component import Component
from riskrun.core.errors import listing
from riskrun.core.fields import DataPath
from riskrun.market.position import Position
from riskrun.record.record import Record
from riskrun.render.terminal import paragraphs
from riskrun.scenario.loader import parts_of
from riskrun.scenario.model import Scenario
from riskrun.tables.source import TableSource

_MOST_LISTED = 12
_QUANTILES = {
    "upper": "the least of the worst 1 − p of the outcomes",
    "lower": "the greatest of the best p of the outcomes",
    "linear": "interpolated between two outcomes, as by Excel's PERCENTILE",
}
_GAPS = {
    "carry": "takes the series' last value",
    "drop": "drops that date for every series",
    "error": "is an error",
}


@dataclass(frozen=True)
class Part:
    """One line of the model: what it is about, its component's type, and what that does."""

    subject: str
    type: str
    meaning: str
    settings: str = ""


def model_in_words(scenario: Scenario, record: Record) -> Iterator[Part]:
    def parts(subject: str, key: str) -> Iterator[Part]:
        value, written = getattr(scenario, key), record.scenario["resolved"][key]
        pairs = zip(value, written, strict=True) if isinstance(value, list) else [(value, written)]
        for component, keys in () if key in record.unused else pairs:
            yield from _described(subject, component, keys)

    if scenario.has_market:
        yield _positions(scenario)
        yield from parts("Risk factors", "factors")
        if any(isinstance(part, TableSource) for _, part in parts_of(scenario.factors)):
            yield Part("History", "", _history(scenario))
        for key in ("covariance", "decomposition", "process"):
            yield from parts(key.capitalize(), key)
    yield from parts("Event losses", "losses")
    if scenario.losses and (len(scenario.losses) > 1 or "dependence" in scenario.model_fields_set):
        yield from parts("Dependence", "dependence")
    for cover in scenario.covers:
        terms = cover.model_dump(exclude={"name"}, exclude_defaults=True)
        settings = "; ".join(f"{key}: {_value(value)}" for key, value in terms.items())
        yield Part("Cover", "", f"The total is net of what '{cover.name}' pays.", settings)
    yield from parts("Method", "methods")
    meaning = (
        f"Of equally likely outcomes, the VaR at confidence p is {_QUANTILES[scenario.quantile]}. "
        "The expected shortfall (ES) is the mean of the worst 1 − p. A year has "
        f"{scenario.periods_per_year:g} {scenario.period}s, and the seed is {scenario.seed}."
    )
    yield Part("Measures", "", meaning)


def _described(subject: str, component: Component, keys: Mapping[str, Any]) -> Iterator[Part]:
    """The component, then each model component inside it. A table is only a setting."""
    inner, settings = {}, []
    for key, value in keys.items():
        part = getattr(component, key, None)
        if isinstance(part, TableSource):
            is_just_a_path = len(part.model_fields_set - {"type"}) == 1 and _name(part) != part.type
            settings.append(f"{key}: {_name(part) if is_just_a_path else _value(value)}")
        elif isinstance(part, Component):
            inner[key] = part
        elif key != "type" and value not in (None, [], {}):
            settings.append(f"{key}: {_value(value)}")
    summary = " ".join(paragraphs(inspect.cleandoc(type(component).__doc__ or ""))[:1])
    yield Part(subject, component.type, summary.replace("`", ""), "; ".join(settings))
    for key, part in inner.items():
        yield from _described(f"↳ {key.replace('_', ' ')}", part, keys[key])


def _positions(scenario: Scenario) -> Part:
    meaning = "Quantities stay fixed until the horizon."
    if tables := [_name(entry) for entry in scenario.positions if isinstance(entry, TableSource)]:
        meaning = f"Read from {listing(tables)}. {meaning}"
    if held := Counter(entry.type for entry in scenario.positions if isinstance(entry, Position)):
        counts = listing(f"{count} {kind}" for kind, count in held.items())
        meaning = f"Listed in the scenario: {counts}. {meaning}"
    return Part("Positions", "", meaning)


def _name(table: TableSource) -> str:
    return next((path for _, path in table if isinstance(path, DataPath)), table.type)


def _history(scenario: Scenario) -> str:
    count = "all" if scenario.window == "all" else f"the latest {scenario.window:,}"
    return (
        f"Unless a part sets its own window, it uses {count} changes, a {scenario.period} apart. "
        f"A blank {_GAPS[scenario.gaps]}."
    )


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        items = [f"{key} {_value(item)}" for key, item in value.items() if item is not None]
        return f"({listing(items, _MOST_LISTED)})"
    if isinstance(value, list):
        return f"[{listing(map(_value, value), _MOST_LISTED)}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.12g}" if isinstance(value, int | float) else str(value)
