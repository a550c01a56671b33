"""Past losses and their threshold, brought forward by a rate or an index."""

from typing import Literal

import numpy as np
import pytest

import riskrun
from booking_cases import YEARS, amounts, plain, refusal, run, steps, told, written
from loss_cases import LIGHT, cell, parameters

LOSSES = ["Date,Loss", "2020-01-01,100", "2020-05-20,300", "2021-11-30,105"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def indexed(*index, **keys):
    return plain(*LOSSES, **{"observed": YEARS, "inflation": written(*index, name="i.csv"), **keys})


@pytest.mark.parametrize(
    ("observed", "as_of", "days"),
    [(YEARS, None, 730), (YEARS, "2023-01-01", 1096), (None, None, 699)],
)
def test_a_rate_brings_events_to_as_of_or_the_end_of_observed(observed, as_of, days):
    record = run(plain(*LOSSES, observed=observed, inflation=0.1), as_of=as_of)
    wanted = [100, 300, 105] * 1.1 ** ((days - np.array([0, 140, 699])) / 365.25)
    assert amounts(record) == pytest.approx(wanted)
    assert list(steps(record).values())[-1] == pytest.approx((3, wanted.sum()))


def test_the_threshold_comes_forward_from_the_first_day_and_keeps_a_loss_on_it():
    record = run(plain(*LOSSES, observed=YEARS, inflation=0.1, threshold=100))
    assert parameters(record)["threshold"] == pytest.approx(100 * 1.1 ** (730 / 365.25))
    assert parameters(record)["events"] == 2


def test_under_falling_prices_only_the_last_days_threshold_is_complete():
    record = run(plain(*LOSSES, observed=YEARS, inflation=-0.05, threshold=100))
    assert parameters(record)["threshold"] == 100 and parameters(record)["events"] == 2


@pytest.mark.parametrize(
    ("index", "growth"),
    [
        (["Year,CPI", "2020,100", "2021,110"], [1.1, 1.1, 1]),
        (["Prices", "", "CPI;Jahr", "110,0;2021", "100,0;2020"], [1.1, 1.1, 1]),
        (["Quarter,CPI", "2020-Q1,100", "2020Q2,105", "Q4 2021,126"], [1.26, 1.2, 1]),
        (
            ["Month,CPI", "2020-01,100", "May 2020,105", "202111,120", "2021M12,126"],
            [1.26, 1.2, 1.05],
        ),
        (["Date,CPI", "2019-12-31,100", "2020-05-21,105", "2021-12-31,126"], [1.26, 1.26, 1.2]),
        (["Period,CPI", "2020,1", "2021,2", "2020 Q1,100", "2021 Q1,110"], [1.1, 1.1, 1]),
    ],
    ids=["years", "years second", "quarters", "months", "days", "years above quarters"],
)
def test_an_index_holds_from_the_start_of_each_period(index, growth):
    assert amounts(run(indexed(*index))) == pytest.approx(np.multiply([100, 300, 105], growth))


def test_an_index_takes_a_tables_keys_and_ends_at_as_of():
    rows = [
        f"{area},{2020 + at},{100 + at * rise},7"
        for area, rise in (("A", 1), ("B", 9))
        for at in (0, 1)
    ]
    table = {"path": written("Area,Year,CPI,Weight", *rows, "B,2022,150,7", name="i.csv")}
    table |= {"where": {"Area": "B"}, "value_column": "CPI"}
    record = run(plain(*LOSSES, inflation=table), as_of="2021-12-31")
    assert amounts(record) == pytest.approx([109, 327, 105])


def test_an_index_that_ends_early_warns():
    record = run(indexed("Year,CPI", "2020,100", "2021,110"), as_of="2024-01-01")
    assert "no value from 2021-01-01 until 2024-01-01" in told(record, "stale_prices")


@pytest.mark.parametrize(
    ("index", "keys", "words"),
    [
        (
            ["2021,100", "2022,103"],
            {},
            "r.csv:3:2: the loss of 300 on 2020-05-20 is before the index",
        ),
        (["2020,2.4", "2021,1.3"], {}, "from 2.4 to 1.3 on line 3 of i.csv"),
        (["2020,2.4", "2021,-0.1"], {}, "i.csv:3:2: the index is -0.1"),
        (["2020,2.2", "2021,2.0"], {}, "falls from 2.2 to 2"),
        ([], {"inflation": {2020: 100, 2021: 102}}, "{year: [2015, 2016], index: [100, 102]}"),
        (["2020,2.0%", "2021,2.2%"], {}, "never passes 0.022"),
        (["2020,100", "2021,x"], {}, "i.csv:3:2: 'x' is not a number"),
        (
            ["2020,1", "2021,1"],
            {"observed": ["2019-01-01", YEARS[1]], "threshold": 5},
            "`threshold`",
        ),
        (["2020,100", "2021,120"], {"threshold": 100, "max_loss": 110}, "brings to 120"),
        ([], {"inflation": 3}, "write 0.03"),
        ([], {"inflation": 0.9}, "suspect_unit"),
        ([], {"inflation": "3%"}, "like 0.03"),
    ],
)
def test_inflation_that_cannot_be_meant_is_refused(index, keys, words):
    assert words in refusal(indexed("Year,CPI", *index, **keys))


def test_inflation_needs_events():
    assert "`inflation` describes `events`" in refusal(cell(1, LIGHT, inflation=0.02))


class Outages(riskrun.EventSource):
    """Two losses, four years apart."""

    type: Literal["outages"] = "outages"

    def events(self, run):
        days = np.array(["2016-01-01", "2020-01-01"], "datetime64[D]")
        return riskrun.LossEvents(days, np.array([10.0, 20.0]), span=tuple(days.tolist()))


def test_a_plugins_events_are_brought_to_the_end_of_their_span():
    record = run(cell(None, LIGHT, events={"type": "outages"}, inflation=0.1), plugins=[Outages])
    assert amounts(record) == pytest.approx([14.641, 20])
