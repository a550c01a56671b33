"""From bookings to events: currencies, recoveries and identifiers."""

from typing import Literal

import numpy as np
import pandas as pd
import pytest

import riskrun
from booking_cases import FX, HEAD, KEYS, RATES, amounts, booked, plain, refusal, run, steps, told
from loss_cases import parameters
from riskrun_builtin.severities.gamma import Gamma
from support import SCENARIOS, codes

ROWS = [
    "A,2020-06-30,Retail,USD,1000,",
    "B,2020-07-01,Trading,usd,300,100",
    "a,2020-02-01,Retail,EUR,50,0",
    "A,2021-01-09,,GBP,,80",
    ",2020-08-01,Retail,Euro,7,",
    "n/a,2020-08-02,Retail,€,9,",
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_each_step_is_in_the_record_with_its_count_and_sum():
    record = run(booked(*ROWS, threshold=8), factors=FX)
    assert [(row["date"], row["amount"]) for row in record.tables["events"]] == [
        ("2020-02-01", 800 + 50 - 100),
        ("2020-07-01", 200),
        ("2020-08-02", 9),
    ]
    assert steps(record) == {
        "Booked in EUR": (3, 66),
        "Booked in GBP": (1, 0),
        "Booked in USD": (2, 1300),
        "Converted to EUR": (6, 1166),
        "Net of recoveries": (6, 966),
        "Added up by event": (4, 966),
        "From 8 up": (3, 959),
    }
    assert "unused_setting" not in codes(record)


def test_the_example_agrees_with_pandas():
    rows = pd.read_csv(SCENARIOS / "data/synthetic_bookings.csv", parse_dates=["Date"]).fillna(0)
    rates = pd.read_csv(SCENARIOS / "data/eurofxref-hist.zip", parse_dates=["Date"])
    rates = rates.assign(EUR=1.0).melt("Date", ["EUR", "USD", "JPY"], "Currency", "Rate")
    rows = pd.merge_asof(rows, rates.sort_values("Date"), on="Date", by="Currency")
    rows["Net"] = (rows.Gross - rows.Recovered) / rows.Rate
    events = rows.groupby("Event").agg({"Net": "sum", "Date": "min"})
    today = events.Net * 1.025 ** ((pd.Timestamp("2024-12-31") - events.Date).dt.days / 365.25)
    wanted = today[today >= 10_000 * 1.025 ** (3652 / 365.25)]
    record = riskrun.run(SCENARIOS / "bank_bookings.yaml", {"methods": "fft"})
    assert sorted(amounts(record)) == pytest.approx(sorted(wanted))
    assert {row["cell"] for row in record.tables["fit_steps"]} == {"ops"}
    assert not codes(record)


def test_rates_may_be_pairs_or_crosses():
    pairs = {"date": RATES["date"], "EURUSD": RATES["USD"], "GBPUSD": [2.5, 1.25, 2.5]}
    in_pairs = [{"type": "fx", "quote": "pairs", "history": pairs}]
    assert amounts(run(booked(*ROWS), factors=in_pairs)) == pytest.approx([750, 200, 7, 9])
    record = run(booked(*ROWS), factors=[FX[0] | {"against": "EUR"}], currency="GBP")
    assert amounts(record) == pytest.approx([400 + 25 - 80, 160, 5.6, 7.2])


def test_a_booking_after_as_of_changes_no_event():
    record = run(booked(*ROWS), factors=FX, as_of="2020-12-31")
    assert amounts(record) == [850, 200, 7, 9]
    assert steps(record)["Booked in USD up to 2020-12-31"] == (2, 1300)


def test_a_booking_after_observed_counts_for_an_event_within_it():
    record = run(booked(*ROWS, observed=["2020-01-01", "2020-12-31"]), factors=FX)
    assert amounts(record) == [750, 200, 7, 9]


@pytest.mark.parametrize(
    "rows",
    [
        ["C,2020-03-01,Retail,EUR,0.3,", "C,2020-04-01,Retail,EUR,-0.1,0.2"],
        ["C,2020-03-01,Retail,USD,500,", "C,2020-08-01,Retail,USD,-500,"],
        ["C,2020-08-01,Retail,USD,500,", "C,2021-02-01,Retail,USD,,500"],
        ["C,2020-03-01,Retail,USD,500,", "C,2020-08-01,Retail,USD,,490"],
    ],
    ids=["rounding", "a dearer dollar", "a cheaper dollar", "more euros came back"],
)
def test_an_event_that_is_taken_back_is_counted_and_left_out(rows):
    record = run(booked(*ROWS, *rows), factors=FX)
    assert amounts(record) == [750, 200, 7, 9]
    assert steps(record)["Not reversed or recovered in full"] == (4, 966)


def test_translate_merges_labels_and_a_blank_takes_its_events():
    words = {"line": {"trading": "Retail"}, "currency": {"Greenback": "USD", "": "EUR"}}
    rows = [*ROWS, "C,2020-03-01,Retail,Greenback,5,", "C,2020-03-02,Trading,,1,"]
    record = run(booked(*rows, table={"translate": words}, by="Line"), factors=FX)
    assert parameters(record, "cell/Retail")["events"] == 5 and 5 in amounts(record)


def test_amounts_may_carry_their_currency():
    lines = ["Date,Loss", "2020-03-01,£10", "2020-03-02,12 EUR", "2020-03-03,US$5"]
    assert amounts(run(plain(*lines, table={"currency_column": "Loss"}), factors=FX)) == [20, 12, 4]
    assert "name this column as `currency_column`" in refusal(plain(*lines))


def test_cells_may_share_a_register_and_hear_of_an_event_that_where_splits():
    cells = [
        booked(*ROWS, name=line, table={"where": {"Line": line}}) for line in ("Retail", "Trading")
    ]
    record = run(*cells, factors=FX)
    assert amounts(record) == [850, 7, 9, 200]
    assert "events on lines 2, 4 of r.csv" in told(record, "split_events")


def test_an_old_or_a_fixed_rate_is_used_with_a_warning():
    record = run(booked(*ROWS, "C,2022-06-01,Retail,USD,8,", observed=None), factors=FX)
    assert "(line 8): that of 2022-06-01 is converted at the rate of 2021-01-04" in told(
        record, "stale_prices"
    )
    record = run(booked(*ROWS[:2]), factors={"type": "fx", "quote": "direct", "levels": {"USD": 2}})
    assert amounts(record) == [2000, 400] and "pegged" in told(record, "stale_prices")


BAD_ROWS = {
    "C,2020-01-01,Retail,USD,5,": "before the exchange rates of USD begin, on 2020-01-02",
    "D,2020-03-01,Retail,EUR,5,6": "recovery of 6 is above its loss of 5; correct the `recov",
    "E,2020-03-01,Retail,EUR,5,-1": "this recovery is negative",
    "F,2020-03-01,Retail,EUR,5,10%": "no percentage",
    "G,2020-03-01,Retail,EUR,-5,": "a reversal needs the booking that it reverses",
    "H,2020-03-01,Retail,JPY,5,": "no exchange rate for 'JPY'",
    "I,2020-03-01,Retail,,5,": "the currency is missing",
    "J,2020-03-01,Retail,$,5,": "`translate: {Ccy: {$: CODE}}`",
    "K,2020-03-01,Retail,GBp,5,": "hundredths of GBP",
    "L,2020-03-01,Retail,EUR,£5,": "in £, but its row's `currency_column` says EUR",
    "M,2020-03-01,Retail,EUR,five,": "'five' is not a number",
    "N,2020-03-01,Retail,EUR,5,some": "'some' is not a number",
    "O,2020-03-01,Retail,EUR,,": "no amount",
    "P,soon,Retail,EUR,,5": "'soon' is not a date",
    "Q,2019-03-01,Retail,EUR,5,": "outside `observed`",
    "1.2E+11,2020-03-01,Retail,EUR,5,": "what a spreadsheet left of an identifier",
    "A,2020-03-01,Trading,EUR,5,": "'Trading' here, but in 'Retail' on line 2",
    "B,2020-08-01,Trading,GBP,,200": "come to 350.00, above its loss of 300.00",
}


def test_all_bad_cells_are_reported_at_once_each_at_its_line():
    said = refusal(booked(*ROWS, *BAD_ROWS, by="Line"), factors=FX).splitlines()
    assert len(said) == len(BAD_ROWS)
    for line, (message, words) in enumerate(zip(said, BAD_ROWS.values(), strict=True), 8):
        assert message.startswith(f"r.csv:{line}:") and words in message


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"event_column": "Evnt"}, "did you mean 'Event'"),
        ({"recovery_column": "Gross"}, "the `value_column` too"),
        ({"event_column": "Ccy"}, "the `currency_column` too"),
        ({"translate": {"Lines": {"a": "b"}}}, "did you mean 'Line'"),
        ({"translate": {"Line": {"Trading": "Retail"}}, "where": {"Line": "Retail"}}, "as typed"),
        ({"event_column": None}, "join them by an `event_column`"),
    ],
)
def test_a_key_that_does_not_fit_the_table_is_refused(table, words):
    assert words in refusal(booked(*ROWS, table=table), factors=FX)


def test_a_history_refuses_a_registers_keys():
    factors = [FX[0] | {"history": {"path": RATES, "event_column": "USD"}}]
    assert "`event_column` is for a register" in refusal(booked(*ROWS), factors=factors)


class Claims(riskrun.LossProcess):
    """A plugin that reads a register, and knows nothing of its keys."""

    type: Literal["claims"] = "claims"
    table: riskrun.TableSource

    def cells(self, run):
        rows = run.tables.events(self.table)
        past = riskrun.LossEvents(rows.dates, rows.amounts)
        parts = riskrun.SteadyFrequency(rate=1), Gamma(shape=1, scale=1)
        return [riskrun.CompoundCell(self.name, *parts, events=past).estimated(run.warn)]


def test_a_plugins_cell_gets_the_events_and_the_warnings():
    columns = np.array([row.split(",") for row in ROWS[:3]]).T.tolist()
    path = dict(zip(HEAD.split(","), columns, strict=True))
    claims = {"name": "c", "type": "claims", "table": {"path": path, **KEYS}}
    assert amounts(run(claims, plugins=[Claims], factors=FX)) == [850, 200]
    claims["table"] = {"path": path, "value_column": "Gross"}
    assert "mixed_currencies" in codes(run(claims, plugins=[Claims], format=1))


def test_many_cells_with_one_fault_hide_no_other_and_all_their_lines_are_named():
    faults = [
        "2020-03-01,A,EUR,tbc,",
        "2020-03-01,A,EUR,5,9",
        "soon,A,EUR,5,",
        "2019-03-01,A,EUR,5,",
    ]
    rows = [f"E{kind}-{at},{fault}" for kind, fault in enumerate(faults) for at in range(23)]
    good = [f"G{at},2020-03-01,A,EUR,5," for at in range(200)]
    message = refusal(booked(*good[:100], *rows, *good[100:]), factors=FX)
    for first in range(102, 102 + len(rows), 23):
        assert all(f"r.csv:{line}:" in message for line in range(first, first + 20))
        assert f"(3 more like this: lines {first + 20}, {first + 21}, {first + 22})" in message


def test_a_column_of_free_text_is_no_column_of_currencies():
    rows = (f"E{at},2020-03-01,A,note {at},5," for at in range(300))
    assert "'Ccy' has 300 different values" in refusal(booked(*rows), factors=FX)


def test_a_falling_currency_does_not_hide_a_recovery_above_its_loss():
    message = refusal(booked("A,2020-07-01,A,USD,1000,", "A,2021-01-04,A,USD,,1100"), factors=FX)
    assert "(lines 2, 3) come to 1,100.00, above its loss of 1,000.00" in message
