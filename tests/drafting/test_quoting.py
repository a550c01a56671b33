"""The currency, scale, unit and direction that `init` finds for a series, or asks for."""

import pytest

from draft_cases import (
    DAYS,
    DOLLARS,
    PRICES,
    Drafted,
    euro_rates,
    history,
    normal_var,
    prices,
    table,
    walk,
)

AAA, BBB, CCC = PRICES.values()
EUR, GBP, JPY = DOLLARS.values()
CHF, CAD = walk(7, 1.12, 0.002), walk(8, 0.73, 0.002)
PAIRS = {"EURUSD=X": EUR, "GBPUSD=X": GBP, "USDJPY=X": 1 / JPY}
BY_VALUE = "Ticker,Market Value\nAAA,1000"


def returns_of(levels, multiple):
    return history("r.csv", {"AAA": multiple * (levels[1:] / levels[:-1] - 1)}, DAYS[1:])


@pytest.mark.parametrize(
    ("levels", "multiple", "unit"),
    [
        (walk(1, 1, 0.001), 100, "percent"),
        (walk(1, 1, 0.0002) * 1.0002 ** (DAYS - DAYS[0]).astype(int), 100, "percent"),
        (walk(1, 1, 0.04), 1, "decimal"),
    ],
    ids=["bond fund", "money fund", "coin"],
)
def test_returns_that_may_be_in_either_unit_are_asked(levels, multiple, unit):
    drafted = Drafted(table(BY_VALUE), returns_of(levels, multiple))
    assert "unit" in drafted.refusal()
    assert drafted.var(**{"factors.0.unit": unit}) == pytest.approx(normal_var((1000, levels)))


@pytest.mark.parametrize("volatility", [0.001, 0.025])
def test_ordinary_returns_are_decimals(volatility):
    levels = walk(1, 1, volatility)
    drafted = Drafted(table(BY_VALUE), returns_of(levels, 1))
    assert drafted.var() == pytest.approx(normal_var((1000, levels)))


@pytest.mark.parametrize("others", ["", "AAA,10\n"])
def test_a_held_pair_that_owes_a_foreign_currency_is_asked(others):
    drafted = Drafted(table(f"Symbol,Quantity\n{others}USDJPY=X,1000"), prices(**PAIRS))
    assert "USD held, and JPY owed" in drafted.said and "USDJPY=X" in drafted.refusal()
    owed = [{"type": "cash", "currency": "JPY", "amount": -160_000}]
    assert drafted.var(positions=owed) == pytest.approx(normal_var((-1000, JPY)))


def test_a_held_pair_that_is_priced_at_home_is_its_first_currency():
    book = table("Symbol,Quantity\nEURUSD=X,1000\nAAA.DE,10")
    drafted = Drafted(book, prices(**PAIRS))
    assert drafted.var() == pytest.approx(normal_var((1100, EUR), (1100, AAA * EUR)))


@pytest.mark.parametrize(
    ("ticker", "series"), [("AAA.DE", "AAA"), ("AAA GY Equity", "AAA"), ("BTC-EUR", "BTC-EUR")]
)
def test_the_books_ticker_tells_the_currency(ticker, series):
    files = history("p.csv", {series: AAA, "BBB": BBB}), euro_rates()
    drafted = Drafted(table(f"Ticker,Quantity\n{ticker},10\nBBB,20"), *files)
    assert drafted.var() == pytest.approx(normal_var((1100, AAA * EUR), (1000, BBB)))


def test_a_bare_ticker_beside_those_of_exchanges_is_asked():
    book = table("Ticker,Quantity\nAAA.DE,10\nBBB,22\nCCC.T,8800")
    drafted = Drafted(book, prices(), euro_rates(), currency="EUR")
    assert "`currency` of BBB" in drafted.said and drafted.refusal()
    assert drafted.values(**{"factors.1.currency": "USD"}) == [1000, 1000, 1000]


def test_a_booked_value_settles_a_bare_ticker():
    book = table("Ticker,Quantity,Value (EUR)\nAAA.DE,10,1000\nBBB,20,1000")
    assert Drafted(book, prices(), currency="EUR").values() == [1000, 1000]


@pytest.mark.parametrize(
    ("headings", "cells"), [("", ""), (",Currency", ",GBP"), (",Currency,Price", ",GBP,100")]
)
def test_a_quantity_in_sterling_that_nothing_settles_is_asked(headings, cells):
    drafted = Drafted(table(f"Ticker,Quantity{headings}\nAAA,10{cells}"), prices(), currency="GBP")
    assert "pence" in drafted.said and "scale" in drafted.refusal()
    assert drafted.values(**{"factors.0.scale": 0.01}) == [10]


@pytest.mark.parametrize(
    ("heading", "cell", "value"),
    [
        ("Price (p)", 100, 10),
        ("Price (pence)", 10_000, 1000),
        ("Price (£)", 100, 1000),
        ("Price (£)", 1, 10),
        ("Value (£)", 10, 10),
        ("Value (£)", 1000, 1000),
        ("Market Value", 10, 10),
    ],
)
def test_a_price_or_a_value_settles_pence(heading, cell, value):
    book = table(f"Ticker,Quantity,{heading}\nAAA,10,{cell}")
    assert Drafted(book, prices(), currency="GBP").values() == [value]


def test_a_size_by_value_needs_no_scale():
    assert Drafted(table(BY_VALUE), prices(), currency="GBP").values() == [1000]


@pytest.mark.parametrize(
    "codes", ["EUR GBP JPY CHF", "EUR JPY CHF", "EUR GBP CAD", "GBP CHF", "EUR JPY"]
)
@pytest.mark.parametrize("is_market", [True, False])
def test_rates_as_the_market_quotes_them_or_all_for_one_dollar(codes, is_market):
    dollars = {code: (DOLLARS | {"CHF": CHF, "CAD": CAD})[code] for code in codes.split()}
    direct = ("EUR", "GBP") if is_market else ()
    rates = {code: own if code in direct else 1 / own for code, own in dollars.items()}
    book = table("\n".join(["Currency,Amount", *(f"{code},1000" for code in rates)]))
    drafted = Drafted(book, history("rates.csv", rates))
    answer = {} if is_market or "JPY" in codes else {"factors.0.quote": "indirect"}
    expected = normal_var(*((1000 * own[-1], own) for own in dollars.values()))
    assert drafted.var(**answer) == pytest.approx(expected)


def test_market_rates_cross_only_in_one_direction():
    rates = history("rates.csv", {"EUR": EUR, "GBP": GBP, "JPY": 1 / JPY})
    drafted = Drafted(table("Currency,Amount\nGBP,880\nUSD,2200"), rates, currency="EUR")
    assert drafted.values() == [1000, 2000]
    assert Drafted(table("Currency,Amount\nUSD,2200"), rates, currency="EUR").values() == [2000]
    drafted = Drafted(table("Currency,Amount\nJPY,1000"), rates, currency="EUR")
    assert "USDJPY" in drafted.said and "quote" in drafted.refusal()


def test_files_of_one_pair_each_are_crossed():
    files = [history(f"{name}.csv", {"Open": 2 * x, "Close": x}) for name, x in PAIRS.items()]
    book = table("Currency,Amount\nGBP,880\nJPY,-176000\nUSD,1100")
    expected = normal_var((1000, GBP / EUR), (-1000, JPY / EUR), (1000, 1 / EUR))
    assert Drafted(book, *files, currency="EUR").var() == pytest.approx(expected)


def test_a_cross_that_cannot_be_written_says_why():
    rates = history("rates.csv", {"DEXUSEU": EUR, "DEXJPUS": 1 / JPY})
    drafted = Drafted(table("Currency,Amount\nJPY,1000"), rates, currency="EUR")
    assert "cross through DEXJPUS" in drafted.said and drafted.refusal()


def test_of_two_files_the_later_to_end_is_used():
    series = {"p": {"AAA.DE": AAA}, "fx": {"EURUSD": EUR}}
    old = [
        history(f"{file}2023.csv", {name: x[:40] for name, x in own.items()}, DAYS[:40])
        for file, own in series.items()
    ]
    new = [history(f"{file}2024.csv", own) for file, own in series.items()]
    drafted = Drafted(table("Ticker,Quantity\nAAA,10"), *old, *new)
    assert drafted.var() == pytest.approx(normal_var((1100, AAA * EUR)))


def test_a_table_of_rates_comes_before_a_share_that_is_named_like_a_currency():
    krone = walk(9, 0.095, 0.004)
    rates = history("rates.csv", {"NOKUSD": krone[:-1]}, DAYS[:-1])
    drafted = Drafted(table("Currency,Amount\nNOK,1000"), prices(NOK=walk(10, 9)), rates)
    assert drafted.values() == [round(1000 * krone[-2], 2)]
