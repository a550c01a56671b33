"""Small scenarios, files and runs that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import riskrun

ROOT = Path(__file__).resolve().parents[1]
SCENARIOS = ROOT / "scenarios"
ECB = str(SCENARIOS / "data" / "eurofxref-hist.zip")
ECB_FACTORS = {"type": "fx", "quote": "indirect", "history": ECB}


def scenario(**keys):
    return {"format": 1, "name": "test", "currency": "EUR", **keys}


def one_asset(volatility=0.02, value=1e6, **keys):
    return scenario(
        **{
            "factors": {"type": "price", "levels": {"A": 100}},
            "positions": [{"type": "asset", "factor": "A", "value": value}],
            "covariance": {"type": "declared", "volatilities": {"A": volatility}},
            **keys,
        }
    )


def fx_book(**keys):
    amounts = {"USD": 9e6, "GBP": -3e6, "JPY": 6e8, "CHF": -2e6}
    positions = [{"type": "cash", "currency": c, "amount": a} for c, a in amounts.items()]
    return scenario(
        **{"as_of": "2023-06-30", "factors": ECB_FACTORS, "positions": positions, **keys}
    )


def result(record, **where):
    """The one row of the results that matches; the scope is `total` unless given."""
    where = {"scope": "total", **where}
    (row,) = [row for row in record.results if where.items() <= row.items()]
    return row


def figures(mapping, **options):
    """The only total of a scenario with one method, horizon and confidence."""
    return result(riskrun.run(mapping, **options))


def codes(record):
    return {warning["code"] for warning in record.warnings}


def refusal(source, overrides=None, **options):
    """The text of the input error with which a scenario is refused."""
    with pytest.raises(riskrun.InputError) as caught:
        riskrun.run(source, overrides, **options)
    return str(caught.value)


def write_yaml(path, mapping):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(mapping, sort_keys=False), encoding="utf-8")
    return path


def write_history(path, columns, start="2024-01-01", dates=None):
    """A CSV with a row per business day. None is a blank."""
    count = len(next(iter(columns.values())))
    dates = np.busday_offset(start, np.arange(count), "forward") if dates is None else dates
    lines = [",".join(["date", *columns])]
    for day, *values in zip(dates, *columns.values(), strict=True):
        lines.append(",".join([str(day), *("" if v is None else repr(float(v)) for v in values)]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return str(path)


def registry_with(*components):
    registry = riskrun.Registry.installed()
    registry.add(components, "test-plugin", "1.0")
    return registry


def command(*arguments):
    return [sys.executable, "-m", "riskrun", *map(str, arguments)]


def cli(*arguments, cwd=None, **environment):
    """Run the command line as a process, in a pipe 80 columns wide."""
    return subprocess.run(
        command(*arguments),
        cwd=cwd,
        env={**os.environ, "COLUMNS": "80", "PYTHONUTF8": "1", **environment},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
