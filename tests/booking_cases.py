"""Small registers, and what a run makes of them."""

from pathlib import Path

import loss_cases
from loss_cases import LIGHT, cell

RATES = {
    "date": ["2020-01-02", "2020-07-01", "2021-01-04"],
    "USD": [1.25, 1.0, 2.0],
    "GBP": [0.5, 0.8, 0.8],
}
"""For one euro."""
FX = [{"type": "fx", "quote": "indirect", "history": RATES}]
YEARS = ["2020-01-01", "2021-12-31"]
KEYS = {
    "value_column": "Gross",
    "currency_column": "Ccy",
    "recovery_column": "Back",
    "event_column": "Event",
}
HEAD = "Event,Date,Line,Ccy,Gross,Back"


def written(*lines, name="r.csv"):
    Path(name).write_text("\n".join(lines), encoding="utf-8")
    return name


def booked(*rows, table=(), **keys):
    """A cell on a register with every key."""
    events = {"path": written(HEAD, *rows), **KEYS, **dict(table)}
    return cell(**{"severity": LIGHT, "events": events, "observed": YEARS, **keys})


def plain(*lines, table=(), **keys):
    return cell(None, LIGHT, events={"path": written(*lines), **dict(table)}, **keys)


def _settings(keys):
    return {"format": 2, "currency": "EUR", "methods": "fft", "reports": "fit", **keys}


def run(*cells, **keys):
    return loss_cases.run(*cells, **_settings(keys))


def refusal(*cells, **keys):
    return loss_cases.refusal(*cells, **_settings(keys))


def amounts(record):
    return [row["amount"] for row in record.tables["events"]]


def steps(record):
    return {row["step"]: (row["count"], row["sum"]) for row in record.tables["fit_steps"]}


def told(record, code):
    return " ".join(each["message"] for each in record.warnings if each["code"] == code)
