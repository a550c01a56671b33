"""The `factors:` entry that `riskrun inspect` offers for a history."""

import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import yaml

from riskrun.core.arrays import Floats
from riskrun.market.calendar import spacing_fault
from riskrun.tables.survey import Survey
from riskrun.tables.words import aliases, closing, folded

_MOST_NAMES = 50
_DEAR, _CHEAP = ("USD", "EUR", "GBP", "CHF"), ("JPY", "KRW", "HUF", "INR", "IDR", "SEK", "NOK")


@dataclass(frozen=True)
class Entry:
    """A guess at the factors in a history."""

    series: list[str]
    holds_levels: bool
    is_price: bool
    text: str


def entry_for(survey: Survey) -> Entry:
    written = survey.source.model_dump(mode="json", exclude_defaults=True)
    table = {"path": written["path"], **written}
    group: dict[str, Any] = {"type": "price", "history": table if len(table) > 1 else table["path"]}
    series = list(survey.series)
    remark = "For other factors, write `type: fx` and `quote`, or `type: rate` and `unit`."
    if quote := _quote(survey):
        group = group | {"type": "fx", "quote": quote}
        remark = "If the quotes are not against the scenario's currency, add `against`."
    elif close := _close_of_one_security(series):
        series, group["names"] = [close], {PurePath(table["path"]).stem: close}
        group |= _level_column(close, list(survey.series))
    else:
        group |= {"names": series} if len(series) <= _MOST_NAMES else {}
        group |= _level_column(table.get("value_column", ""), survey.choices)
    values = [survey.series[name].values for name in series]
    are_returns = all(map(_looks_like_returns, values))
    if are_returns:
        group["values"], remark = (
            "returns",
            "If these are log returns, write `values: log_returns`.",
        )
    elif not quote and min(each.min() for each in values) <= 0:
        group["change"] = "absolute"
    dates = max((survey.series[name].dates for name in series), key=len)
    period = [
        f"period: {p}" for p in ("week", "month") if len(dates) > 1 and not spacing_fault(dates, p)
    ]
    keys = [f"{key}: {_in_line(value)}" for key, value in group.items()]
    lines = [*period, "factors:", f"  # {remark}", "  - " + "\n    ".join(keys)]
    return Entry(series, not are_returns, not quote, "\n".join(lines))


def _in_line(value: object) -> str:
    listed = yaml.safe_dump(
        [value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=1 << 30
    )
    return listed.strip()[1:-1]


def _quote(survey: Survey) -> str | None:
    """Which way round exchange rates are, if there is a dear and a cheap currency to tell by."""
    latest = {}
    for name, series in survey.series.items():
        code, _ = aliases(name, per_units=True)[-1]
        latest[code.upper()] = series.values[-1]
    dear, cheap = ([latest[code] for code in codes if code in latest] for codes in (_DEAR, _CHEAP))
    if not dear or not cheap or not all(re.fullmatch("[A-Z]{3}", code) for code in latest):
        return None
    return "direct" if dear[0] > cheap[0] else "indirect"


def _close_of_one_security(series: list[str]) -> str | None:
    others = {"open", "high", "low", "volume", "close"}.intersection(map(folded, series))
    return closing(series) if others else None


def _level_column(used: str, labels: list[str]) -> dict[str, str]:
    quoted = [label for label in labels if folded(label) == "close"]
    return {"level_column": quoted[0]} if quoted and folded(used).startswith("adj") else {}


def _looks_like_returns(values: Floats) -> bool:
    flips = np.count_nonzero(values[1:] * values[:-1] < 0)
    return bool(np.abs(values).max() < 1 and 10 * flips > len(values))
