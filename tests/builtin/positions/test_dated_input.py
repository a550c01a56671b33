"""Dated instruments as users write them: in tables, with mistakes, and under every report."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml

import riskrun
from curve_cases import (
    BOND,
    DOLLARS,
    ON_HISTORY,
    PAR,
    QUOTES,
    TREASURY,
    deltas_of,
    on_curve,
    on_levels,
    values_of,
)
from support import ECB, SCENARIOS, cli, codes, refusal, result, write_yaml

FLOATING = {**DOLLARS, "frequency": 4, "maturity": "2027-01-20", "fixing": 0.05}
FLOATER = {"type": "floater", **FLOATING, "margin": 0.01}
SWAP = {"type": "swap", **FLOATING, "fixed_rate": 0.035, "side": "pay"}
CAP = {"type": "cap", **FLOATING, "right": "cap", "strike": 0.04, "normal_volatility": 0.01}
DEPOSIT = {"type": "deposit", **DOLLARS, "rate": 0.05, "start": "2023-02-14"}
DEPOSIT |= {"maturity": "2023-08-14"}
SWAPTION = {key: value for key, value in SWAP.items() if key != "fixing"}
SWAPTION |= {"type": "swaption", "expiry": "2024-01-20", "normal_volatility": 0.01}
EVERY = [BOND, FLOATER, DEPOSIT, SWAP, CAP, SWAPTION]
EUROS = PAR | {
    "currency": "EUR",
    "curve": "ESTR",
    "history": ON_HISTORY["history"],
    "names": ["1Y"],
}


@pytest.mark.parametrize(
    ("position", "key", "words"),
    [
        (SWAP | {"start": "2027-01-20"}, "start", "on or after its `maturity`"),
        (SWAPTION | {"expiry": "2028-01-20"}, "expiry", "on or after its `maturity`"),
        (SWAPTION | {"expiry": "2023-01-20"}, "expiry", "has expired"),
        (BOND | {"curve": "SOFR"}, "curve", "there is no curve 'SOFR'"),
        (SWAP | {"forward_curve": "ESTR"}, "forward_curve", "ESTR is a EUR curve"),
        (BOND | {"calendar": "USGX"}, "calendar", "USGS"),
        (BOND | {"day_count": "act/act isda"}, "day_count", "act/360"),
        (BOND | {"frequency": 5}, "frequency", "no whole months"),
        (SWAP | {"float_frequency": 52}, "float_frequency", "no whole months"),
        (BOND | {"maturity": 7, "day_count": "30/360"}, "day_count", "`maturity` as a date"),
        *[(one | {"fixing": None}, "fixing", "as its `fixing`") for one in (SWAP, FLOATER, CAP)],
        (SWAP | {"fixing": None, "start": "2023-05-12"}, "fixing", "as its `fixing`"),
        (SWAP | {"fixing": None, "overnight": True}, "fixing", "has earned so far"),
        (DEPOSIT | {"start": None}, "start", "has no `start`"),
        (FLOATER | {"spread_factor": "USD 1Y"}, "spread_factor", "a `spread` group"),
        (CAP | {"normal_volatility": "USD 1Y"}, "normal_volatility", "a `volatility` group"),
        (CAP | {"normal_volatility": "85bp"}, "normal_volatility", "such as 0.0085"),
        (CAP | {"normal_volatility": 0.3}, "", "not a lognormal one"),
        (CAP | {"normal_volatility": 0.00013}, "", "100 basis points"),
        (BOND | {"maturity": "2025-05-15", "clean_price": 130}, "", "per 100"),
        (CAP | {"strike": 0.5}, "", "write 0.005"),
        (FLOATER | {"margin": 0.95}, "", "write 0.0095"),
        (DEPOSIT | {"rate": 0.25}, "", "write 0.0025"),
    ],
)
def test_bad_terms_name_their_cell_and_the_remedy(tmp_path, position, key, words):
    rows = [position.keys(), ("" if cell is None else cell for cell in position.values())]
    (tmp_path / "book.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    with pytest.raises(riskrun.InputError) as caught:
        riskrun.run(on_curve(str(tmp_path / "book.csv"), factors=[ON_HISTORY, EUROS]))
    (problem,) = caught.value.problems
    assert words in problem.message and problem.place.line == 2
    if position.get(key):
        assert problem.place.column == list(position).index(key) + 1


@pytest.mark.parametrize("key", [{"start": "2023-01-01"}, {"calendar": "USGS"}])
def test_schedules_in_years_take_no_dates(key):
    assert "set `schedules: calendar`" in refusal(on_curve(BOND | key, schedules="years"))


def test_an_export_gives_what_its_rows_would(tmp_path):
    (tmp_path / "book.csv").write_text(
        "Type;Currency;Notional;Direction;Fixed rate;Side;Frequency;Start;Maturity;Day count;"
        "Calendar;Overnight;Fixing;Margin;Coupon\n"
        "SWAP;usd;1.000.000;;3,5;Pay;4;;20.01.27;Actual/360;usgs;Yes;5;10;\n"
        "Bond;usd;1.000.000;Short;;;2;03.04.23;15.02.30;30E/360;USGS;;;;4\n"
        "Floater;usd;1.000.000;Long;;;4;;20.01.27;A/365F;;FALSE;5;100;\n"
    )
    units = dict.fromkeys(["fixed_rate", "fixing", "coupon"], "percent") | {"margin": "bp"}
    rows = [
        SWAP | {"day_count": "act/360", "calendar": "USGS", "overnight": True, "margin": 0.001},
        BOND
        | {"notional": -1e6, "start": "2023-04-03", "day_count": "30e/360", "calendar": "USGS"},
        FLOATER | {"day_count": "act/365"},
    ]
    record = riskrun.run(on_curve({"path": str(tmp_path / "book.csv"), "units": units}))
    assert values_of(record) == pytest.approx(values_of(riskrun.run(on_curve(*rows))), rel=1e-12)


def test_format_1_keeps_a_later_types_key_as_its_label(tmp_path):
    (tmp_path / "book.csv").write_text("currency,amount,Normal Volatility\nUSD,100,high\n")
    record = riskrun.run(on_curve(str(tmp_path / "book.csv"), format=1))
    assert record.tables["positions"][0]["labels"] == {"Normal Volatility": "high"}


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        (BOND | {"clean_price": 90}, {"no_spread_risk"}),
        (BOND | {"clean_price": 102}, set()),
        (BOND | {"coupon": 0, "maturity": "2023-05-30", "clean_price": 99.68}, set()),
        (BOND | {"maturity": "2099-02-15"}, {"beyond_curve"}),
        (SWAP | {"notional": -1e6, "side": "Payer"}, {"signed_notional"}),
        (SWAP | {"start": "2024-01-20"}, {"unused_setting"}),
        (SWAP | {"start": "2023-05-16", "calendar": "TARGET"}, set()),
    ],
)
def test_doubtful_terms_are_pointed_out(position, expected):
    assert codes(riskrun.run(on_curve(position))) == expected


def table_of(folder, position, **columns):
    cells = position | columns
    (folder / "book.csv").write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}")
    return str(folder / "book.csv")


@pytest.mark.parametrize(
    ("position", "heading", "key", "cell"),
    [
        (BOND, "Price", "clean_price", 101),
        (BOND, "Day Count Convention", "day_count", "act/360"),
        (SWAP, "Spread", "margin", 0.01),
        (SWAP, "Float Freq", "float_frequency", 2),
    ],
)
def test_an_exports_own_heading_is_mapped_and_never_ignored(tmp_path, position, heading, key, cell):
    path = table_of(tmp_path, position, **{heading: cell})
    entry = yaml.safe_load(refusal(on_curve(path)).split("entry: ")[-1])
    expected = values_of(riskrun.run(on_curve(position | {key: cell})))
    assert values_of(riskrun.run(on_curve(entry))) == expected
    assert f"looks like `{key}`" in refusal(on_curve({"path": path, "labels": "all"}))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"margin": 0.01}, {"ignored_term"}),
        ({"curve": "SOFR"}, {"ignored_term"}),
        ({"overnight": "no"}, set()),
    ],
)
def test_format_1_says_which_later_keys_it_leaves_as_labels(tmp_path, columns, expected):
    path = table_of(tmp_path, SWAP, **columns)
    assert codes(riskrun.run(on_curve(path, format=1))) == expected


@pytest.mark.parametrize(
    ("cell", "expected"), [("American", {"ignored_term"}), ("European", set())]
)
def test_format_1_does_not_take_an_exercise_for_a_strike(tmp_path, cell, expected):
    put = {"type": "option", "factor": "A", "right": "put", "strike": 90, "expiry": 1}
    path = table_of(tmp_path, put, quantity=1, volatility=0.2, rate=0.05, Exercise=cell)
    prices = {"type": "price", "levels": {"A": 100}}
    assert codes(riskrun.run(on_levels(path, factors=[prices], names="A", format=1))) == expected


@pytest.mark.parametrize(
    ("keys", "days", "expected"),
    [
        ({}, 0, set()),
        ({"ageing": True}, 20, set()),
        ({"format": 1}, 20, {"carry_hides_risk"}),
        ({"format": 1, "ageing": False}, 0, set()),
    ],
)
def test_ageing_says_whether_time_passes(keys, days, expected):
    curve = PAR | {"quotes": "zero", "levels": {"1Y": 5}}
    bill = {"type": "bond", **DOLLARS, "coupon": 0, "maturity": 0.5}
    keys |= {"methods": "monte_carlo", "horizons": 20}
    record = riskrun.run(on_levels(bill, factors=[curve], names=["USD 1Y"], **keys))
    rate = 0.05 + 2.3263479 * 7e-4 * math.sqrt(20)
    exact = 1e6 * (math.exp(-0.025) - math.exp(-rate * (0.5 - days / 250)))
    assert result(record)["var"] == pytest.approx(exact, abs=4 * result(record)["var_se"] + 0.01)
    assert codes(record) == expected
    theta = 1e6 * math.exp(-0.025) * math.expm1(0.05 / 250)
    assert record.tables["positions"][0]["theta"] == pytest.approx(theta)


def test_cash_flows_net_each_date_and_name_what_they_leave_out():
    forward = {"type": "fx_forward", "pair": "EURUSD", "amount": 100, "strike": 1.1, "rate": 0.03}
    positions = [
        BOND | {"id": "bond", "maturity": "2023-11-11", "calendar": "USGS"},
        DEPOSIT | {"id": "loan", "start": "2023-06-15"},
        forward | {"id": "forward", "maturity": "2023-09-29"},
        BOND | {"id": "ended", "maturity": "2023-05-12"},
        CAP,
    ]
    factors = [ON_HISTORY, {"type": "fx", "quote": "indirect", "against": "EUR", "history": ECB}]
    record = riskrun.run(on_curve(*positions, factors=factors, reports="cash_flows"))
    assert [
        (r["id"], r["date"], r["currency"], r["amount"]) for r in record.tables["cash_flows"]
    ] == [
        ("bond", "2023-11-13", "USD", pytest.approx(1.02e6)),
        ("loan", "2023-06-15", "USD", -1e6),
        ("loan", "2023-08-14", "USD", pytest.approx(1e6 * (1 + 0.05 * 60 / 360))),
        ("forward", "2023-09-29", "EUR", 100),
        ("forward", "2023-09-29", "USD", pytest.approx(-110)),
        ("ended", "2023-05-12", "USD", pytest.approx(1.02e6)),
    ]
    assert "No payments are listed for `cap`" in record.sections[0].note


def test_every_method_agrees_on_the_bank():
    methods = ["monte_carlo", "delta_gamma", "delta_normal", "historical", "filtered_historical"]
    record = riskrun.run(SCENARIOS / "bank.yaml", {"methods": methods, "reports": "var"})
    full, quadratic, linear, *past = (result(record, method=name)["var"] for name in methods)
    assert quadratic == pytest.approx(full, rel=5e-3) and linear == pytest.approx(full, rel=0.03)
    assert past == pytest.approx([full, full], rel=0.4)


@pytest.mark.parametrize("position", EVERY, ids=lambda position: position["type"])
def test_every_report_sees_each_instrument(position):
    """A position beside half of its opposite: each of their figures is a multiple of its own."""
    book = position | {"book": "long"}, position | {"book": "short", "notional": -5e5}
    limit = {"name": "long", "book": "long", "limit": 1}
    reports = [
        {"type": "contributions", "by": "book"},
        {"type": "stress", "episodes": {"Lehman": ["2008-09-12", "2008-10-27"]}},
        {"type": "backtest", "days": 20},
        {"type": "limits", "limits": [limit]},
    ]
    alone, both = (
        riskrun.run(on_curve(*positions, reports=reports)) for positions in (book[:1], book)
    )
    var = result(alone)["var"]
    assert var > 0 and result(both)["var"] == pytest.approx(var / 2)
    assert both.tables["limits"][0]["value"] == pytest.approx(var)
    shares = sorted(row["var"] for row in both.tables["contributions"][:2])
    assert shares == pytest.approx([-var / 2, var])
    for table, column in (("stress", "loss"), ("backtest_days", "loss")):
        whole, half = (np.array([r[column] for r in one.tables[table]]) for one in (alone, both))
        assert whole.any() and half == pytest.approx(whole / 2, abs=1e-6)


def test_capital_stresses_them_with_the_quotes_changes_of_its_period():
    capital = {"type": "capital", "stressed": ["2008-06-30", "2009-06-30"]}
    record = riskrun.run(
        on_curve(*EVERY, methods="delta_normal", reports=[capital, "sensitivities"])
    )
    quotes = pd.read_csv(TREASURY, index_col=0).loc["2008-06-30":"2009-06-30", list(QUOTES)]
    profits = quotes.ffill().diff().dropna() @ (100 * np.array([*deltas_of(record).values()]))
    (found,) = [r["value"] for r in record.tables["capital"] if r["item"] == "stressed_var_10d"]
    assert found == pytest.approx(2.3263479 * profits.std() * math.sqrt(10), rel=1e-6)


def test_a_pack_keeps_its_holidays(tmp_path):
    positions = [position | {"calendar": "USGS"} for position in EVERY]
    reports = ["var", "positions", "sensitivities", "cash_flows"]
    file = write_yaml(tmp_path / "book.yaml", on_curve(*positions, reports=reports))
    assert cli(file, "--out", tmp_path / "pack").returncode == 0
    (tmp_path / "holidays.py").write_text("raise ImportError")
    assert cli("verify", tmp_path / "pack", PYTHONPATH=str(tmp_path)).returncode == 0
