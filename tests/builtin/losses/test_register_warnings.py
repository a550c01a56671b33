"""What a register says against the way in which it is read, and what is ordinary."""

import numpy as np
import pytest

from booking_cases import FX, plain, refusal, run, told
from support import codes

RNG = np.random.default_rng(3)
DAYS = np.datetime64("2010-01-01") + np.sort(RNG.integers(3652, size=400)).astype("m8[D]")
AMOUNTS = RNG.lognormal(10, 1, 400).round(2)
ROWS = [f"{day},{amount}" for day, amount in zip(DAYS, AMOUNTS, strict=True)]
OURS = {
    *("mixed_currencies", "repeated_events", "repeated_rows"),
    *("severity_trend", "capped_amounts", "contradicted"),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def heard(*lines, factors=(), **keys):
    """The register's warnings by code, in the format in which none is fatal."""
    quick = {"methods": {"type": "monte_carlo", "paths": 100}, "reports": "var"}
    record = run(plain(*lines, **keys), format=1, factors=list(factors), **quick)
    return {code: told(record, code) for code in codes(record) if code in OURS}


def beside(heads, cell_of):
    return [heads, *(f"{row},{cell_of(at)}" for at, row in enumerate(ROWS[:60]))]


def with_amounts(amounts):
    return ["Date,Loss", *(f"{day},{amount}" for day, amount in zip(DAYS, amounts, strict=True))]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (beside("Date,Loss,Ccy", lambda at: "JPY" if at == 7 else "EUR"), "JPY (line 9)"),
        (beside("Date,Loss,Unit", lambda at: ["eur", "usd"][at % 2]), "`currency_column: Unit`"),
        (beside("Date,Loss,Währung", lambda at: ["Euro", "Yen"][at % 2]), "in Yen"),
        (beside("Date,Loss,FX", lambda at: "" if at else "JPY"), "JPY (line 2)"),
        (beside("Date,Loss,Currency", lambda at: "KES"), "in KES"),
        (beside("Date,Loss,Ccy", lambda at: ["Swedish krona", "Zloty (PL)"][at % 2]), "Swedish"),
        (["Date,Loss", *ROWS[:9], "Date,Loss,Ccy", "2019-01-01,700,JPY"], "JPY (line 12)"),
        (["Date,Loss", *ROWS[:9], "2019-01-01,¥700"], "¥ (line 11)"),
        (["Date,Loss (USD)", *ROWS[:9]], "under 'Loss (USD)'"),
    ],
)
def test_another_currency_that_nothing_converts_is_grave(lines, words):
    assert words in heard(*lines)["mixed_currencies"]
    assert "add `mixed_currencies` to `allow`" in refusal(plain(*lines))


@pytest.mark.parametrize(
    ("lines", "table"),
    [
        (beside("Date,Loss,Ccy", lambda at: ["EUR", "euro", "€", ""][at % 4]), {}),
        (beside("Date,Loss (EUR),Ccy", lambda at: "USD"), {}),
        (beside("Date,Loss,Local ccy,Local amount", lambda at: "USD,5"), {"value_column": "Loss"}),
        (beside("Date,Loss,Ccy", lambda at: ["EUR", "USD"][at % 2]), {"where": {"Ccy": "EUR"}}),
        (beside("Date,Loss,Desk", lambda at: ["CAD", "OPS", "LAW"][at % 3]), {}),
        (beside("Date,Loss,Foreign currency", lambda at: ["Yes", "No"][at % 2]), {}),
        (beside("Date,Loss,Event", lambda at: f"ET{at % 7}"), {}),
        (beside("Date,Loss,Cause", lambda at: f"E{at % 7:03}"), {}),
        (beside("Date,Loss,Note", lambda at: "" if at else "CAD"), {}),
        (beside("Date,Loss,Policy no", lambda at: f"P-{at // 3:05}"), {}),
        (beside("Date,Loss,Incident ID", lambda at: "tbc" if at % 2 else f"I{at}"), {}),
        (beside("Date,Loss,Event", lambda at: f"X{at // 2}"), {"event_column": "Event"}),
        (["Date,Loss", *(f"2020-01-0{1 + at // 9} 10:{at:02},5" for at in range(18))], {}),
    ],
)
def test_an_ordinary_register_raises_nothing(lines, table):
    assert not heard(*lines, table=table)


def test_converting_amounts_that_are_headed_as_converted_is_contradicted():
    lines = ["Date,Loss EUR,Ccy", "2020-03-01,5,USD", "2020-04-01,6,EUR"]
    found = heard(*lines, table={"currency_column": "Ccy"}, factors=FX)
    assert "remove `currency_column`" in found["contradicted"]


@pytest.mark.parametrize(("copies", "code"), [(10, "repeated_rows"), (11, "repeated_events")])
def test_over_a_tenth_of_whole_rows_is_grave(copies, code):
    found = heard("Date,Loss", *ROWS[:90], *ROWS[:copies])
    assert list(found) == [code] and "repeat an earlier row (lines 92, 93" in found[code]


@pytest.mark.parametrize(
    ("heading", "name"),
    [("Claim no", "{}"), ("Event", "X{}"), ("Vorgang", "INC-{:04}"), ("Op risk event ID", "{}")],
)
def test_identifiers_that_repeat_name_the_key(heading, name):
    table = {"value_column": "Loss"}
    found = heard(*beside(f"Date,Loss,{heading}", lambda at: name.format(at // 2)), table=table)
    assert f"`event_column: {heading}`" in found["repeated_events"]
    found = heard(*beside(f"Date,Loss,{heading}", lambda at: name.format(at or 1)), table=table)
    assert list(found) == ["repeated_rows"]


@pytest.mark.parametrize("order", [list, sorted])
def test_a_rounded_register_that_is_partly_appended_to_itself_is_grave(order):
    rows = [
        f"{str(day)[:7]}-28,{round(size, -4) + 1e4}"
        for day, size in zip(DAYS, AMOUNTS, strict=True)
    ]
    rows = list(dict.fromkeys(rows))
    assert not heard("Date,Loss", *rows)
    assert "repeated_events" in heard("Date,Loss", *order(rows + rows[-len(rows) // 8 :]))


def test_exports_that_overlap_are_told_though_a_column_tells_them_apart():
    rows = [f"{row},first" for row in ROWS[:60]] + [f"{row},second" for row in ROWS[40:90]]
    assert "date and amount (lines 62, 63" in heard("Date,Loss,Export", *rows)["repeated_rows"]
    fees = (f"2020-01-{1 + at % 9:02},{50 + 25 * (at % 2)},B{at}" for at in range(90))
    assert not heard("Date,Loss,Booking", *fees)


def test_a_trend_is_told_until_inflation_removes_it():
    lines = with_amounts(AMOUNTS * 1.12 ** ((DAYS - DAYS[0]).astype(int) / 365.25))
    assert "grow by about 1" in heard(*lines)["severity_trend"]
    assert not heard(*lines, inflation=0.12)
    assert not heard(*with_amounts(AMOUNTS))


def test_a_cap_is_found_before_inflation_hides_it():
    found = heard(*with_amounts(np.minimum(AMOUNTS, 150_000)), inflation=0.01)
    assert f"{(AMOUNTS > 150_000).sum()} losses of 'cell' are exactly" in found["capped_amounts"]


def test_a_filler_that_joins_many_rows_is_grave_and_its_remedy_works():
    keys = {"event_column": "Event"}
    lines = beside("Date,Loss,Event", lambda at: f"E{at}" if at % 2 else "0")
    assert "translate: {Event: {'0': unknown}}" in heard(*lines, table=keys)["repeated_events"]
    assert not heard(*lines, table=keys | {"translate": {"Event": {"0": "unknown"}}})
    assert not heard(*beside("Date,Loss,Event", lambda at: str(at // 5)), table=keys)
