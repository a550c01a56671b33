"""A scenario's model in words, taken from its components' own help."""

import inspect
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from riskrun.core.component import Component
from riskrun.core.errors import listing
from riskrun.market.position import Position
from riskrun.scenario.model import Scenario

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


def model_in_words(
    scenario: Scenario, resolved: Mapping[str, Any], unused: Collection[str]
) -> Iterator[Part]:
    def parts(subject: str, key: str) -> Iterator[Part]:
        value, written = getattr(scenario, key), resolved[key]
        is_list = isinstance(value, list)
        pairs = zip(value, written, strict=True) if is_list else [(value, written)]
        for component, keys in () if key in unused else pairs:
            yield from _described(subject, component, keys)

    if scenario.has_market:
        yield _positions(scenario)
        yield from parts("Risk factors", "factors")
        if any(group.get("history") for group in resolved["factors"]):
            yield Part("History", "", _history(scenario))
        for key in ("covariance", "decomposition", "process"):
            yield from parts(key.capitalize(), key)
    yield from parts("Event losses", "losses")
    if scenario.losses and (len(scenario.losses) > 1 or "dependence" in scenario.model_fields_set):
        yield from parts("Dependence", "dependence")
    yield from parts("Method", "methods")
    meaning = (
        f"Of equally likely outcomes, the VaR at level p is {_QUANTILES[scenario.quantile]}. The "
        "expected shortfall (ES) is the mean of the worst 1 − p. A year has "
        f"{scenario.periods_per_year:g} {scenario.period}s, and the seed is {scenario.seed}."
    )
    yield Part("Measures", "", meaning)


def _described(subject: str, component: Component, keys: Mapping[str, Any]) -> Iterator[Part]:
    """The component, then each model component inside it. A table is only a setting."""
    inner = {
        key: part
        for key in keys
        if isinstance(part := getattr(component, key, None), Component) and part.kind != "table"
    }
    summary = inspect.cleandoc(type(component).__doc__ or "").split("\n\n")[0]
    settings = _settings({key: value for key, value in keys.items() if key not in inner})
    yield Part(subject, component.type, " ".join(summary.replace("`", "").split()), settings)
    for key, part in inner.items():
        yield from _described(f"↳ {key.replace('_', ' ')}", part, keys[key])


def _positions(scenario: Scenario) -> Part:
    held = Counter(entry.type for entry in scenario.positions if isinstance(entry, Position))
    tables = [getattr(e, "path", e.type) for e in scenario.positions if not isinstance(e, Position)]
    sentences = [
        f"Listed in the scenario: {listing(f'{n} {kind}' for kind, n in held.items())}."
        * bool(held),
        f"Read from {listing(tables)}." * bool(tables),
        "Quantities stay fixed until the horizon.",
    ]
    return Part("Positions", "", " ".join(filter(None, sentences)))


def _history(scenario: Scenario) -> str:
    count = "all" if scenario.window == "all" else f"the latest {scenario.window:,}"
    return (
        f"Unless a part sets its own window, it uses {count} changes, a {scenario.period} apart. "
        f"A blank {_GAPS[scenario.gaps]}."
    )


def _settings(keys: Mapping[str, Any]) -> str:
    given = [
        f"{key}: {_value(value)}"
        for key, value in keys.items()
        if key != "type" and value not in (None, [], {})
    ]
    return "; ".join(given)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        if value.get("type") == "file" and ";" not in _settings(value):
            return str(value["path"])
        items = [f"{key} {_value(item)}" for key, item in value.items() if item is not None]
        return f"({listing(items, _MOST_LISTED)})"
    if isinstance(value, list):
        return f"[{listing(map(_value, value), _MOST_LISTED)}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.12g}" if isinstance(value, int | float) else str(value)
