"""What `init` makes of a register's currencies, recoveries and events."""

import pytest

import riskrun
from draft_cases import DAYS, DOLLARS, Drafted, euro_rates, offered, prices, table
from support import refusal

QUICK = {"methods": {"type": "monte_carlo", "paths": 1000}}
FIRST, SECOND, THIRD = DAYS[[0, 100, 200]]
BOOKINGS = f"""Incident no,Date,Ccy,Gross loss,Recovered
7001,{FIRST},USD,500,
7002,{SECOND},eur,900,100
7001,{THIRD},EUR,,50
7003,{THIRD},EUR,70,0"""


def amounts():
    return [row["amount"] for row in riskrun.run("drafted.yaml", QUICK).tables["events"]]


def test_bookings_get_their_keys_and_their_exchange_rates():
    drafted = Drafted(table(BOOKINGS), euro_rates(), currency="EUR")
    assert not drafted.said
    assert amounts() == pytest.approx([500 / DOLLARS["EUR"][0] - 50, 800, 70])
    assert offered("book.csv", "--currency", "EUR")["losses"] == drafted.keys["losses"]


def test_a_book_and_a_register_share_the_exchange_rates():
    book = table("Ticker,Shares,Currency\nAAA,10,EUR", "holdings.csv")
    Drafted(table(BOOKINGS), book, prices(), euro_rates(), currency="EUR")
    assert amounts() == pytest.approx([500 / DOLLARS["EUR"][0] - 50, 800, 70])


def test_without_exchange_rates_it_asks_for_them():
    assert "exchange rate of USD" in Drafted(table(BOOKINGS), currency="EUR").said
    assert "no exchange rate for 'USD'" in refusal("drafted.yaml")


def test_signs_beside_the_amounts_are_their_currencies():
    rows = f"Date,Loss\n{FIRST},€500\n{SECOND},£900\n{THIRD},€70"
    Drafted(table(rows), euro_rates(), currency="EUR")
    assert amounts() == pytest.approx([500, 900 * DOLLARS["GBP"][100] / DOLLARS["EUR"][100], 70])
    assert "which currency is '$'" in Drafted(table(rows.replace("£", "$")), currency="EUR").said
    assert "no exchange rate" in refusal("drafted.yaml")


@pytest.mark.parametrize(
    "heads", ["Currency,Loss (EUR),Insurance recovery", "Original currency,Net loss,Original sum"]
)
def test_what_is_converted_or_netted_already_stays_as_it_is(heads):
    rows = f"Date,{heads}\n{FIRST},USD,500,20\n{SECOND},JPY,900,30\n{THIRD},EUR,70,0"
    assert not Drafted(table(rows), currency="EUR").said
    assert amounts() == [500, 900, 70]
