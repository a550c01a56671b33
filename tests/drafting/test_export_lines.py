"""Synthetic exports whose headings, titles or names change what a line means."""

import pytest

from draft_cases import DOLLARS, PRICES, Drafted, euro_rates, normal_var, prices, table

AAA, BBB, _ = PRICES.values()


def drafted(book, currency="USD"):
    more = dict.fromkeys(("ES=F", "ESU4", "MUV2"), BBB)
    rates = [euro_rates()] if "EUR" in book or "JPY" in book else []
    return Drafted(table(book), prices(**more), *rates, currency=currency)


def assert_plain(book, values):
    found = drafted(book)
    assert "TODO" not in found.said and "refuse" not in found.said
    assert found.values() == values


@pytest.mark.parametrize(
    ("book", "values"),
    [
        ("Currency,Amount (USD)\nJPY,1000", [1_000]),
        ("Currency,Net Position (USD)\nJPY,1000", [1_000]),
        ("Currency,Exposure ($)\nJPY,1000", [1_000]),
        ("Name,Currency,Base Amount\nTokyo,JPY,1000", [1_000]),
        ("Currency,Balance (USD),Balance (local)\nJPY,990,160000", [1_000]),
        ("Currency,Amount (EUR)\nEUR,100", [110]),
        ("Ticker,Position (USD)\nAAA,1000", [1_000]),
        ("Bank,Currency,Closing Balance,USD Equivalent\nA,EUR,100,107\nB,USD,5,5", [5, 110]),
        ("Currency,Opening Balance,Closing Balance\nEUR,1,100", [110]),
        ("Currency,Exposure\nEUR,200\nJPY,-16000", [-100, 220]),
        ("FX exposure (in thousands)\nCurrency,Amount\nEUR,2\nJPY,-160", [-1_000, 2_200]),
        ("FX exposure (in millions)\nCcy,Net Position\nEUR,2", [2_200_000]),
    ],
)
def test_amounts_are_in_the_currency_and_unit_that_they_are_said_to_be(book, values):
    assert_plain(book, values)


@pytest.mark.parametrize(
    ("book", "values"),
    [
        (
            "Ticker,Shares,Value\nLong Positions,,\nAAA,2,200\nShort Positions,,\nBBB,3,150",
            [-150, 200],
        ),
        ("Ticker,Shares\nShorts,\nBBB,3\nLongs,\nAAA,2", [-150, 200]),
        ("Ticker,Shares\nAAA,2\nShort Positions,\nBBB,-3", [-150, 200]),
        ("Ticker,Value\nAAA,2\nSecurities Sold Short,\nCommon Stocks,\nBBB,3\nCash,9", [-3, 2, 9]),
        ("Ticker,Shares\nAAA,2\nShort Term Investments,\nBBB,3", [150, 200]),
        ("Ticker,Shares,Art\nAAA,2,Kauf\nBBB,3,Verkauf", [-150, 200]),
        ("Category,Currency,Amount\nReceivable,EUR,100\nPayable,EUR,-80", [-88, 110]),
        ("Ccy,Balance,D/C\nEUR,100,Dr\nEUR,-80,Cr", [-88, 110]),
    ],
)
def test_sides_that_are_plain(book, values):
    assert_plain(book, values)


@pytest.mark.parametrize("heading", ["Category", "Type"])
@pytest.mark.parametrize("words", ["receivable payable", "asset liability", "dr cr"])
def test_a_ledger_without_signs_runs_once_its_words_have_sides(heading, words):
    ours, owed = words.split()
    found = drafted(f"{heading},Currency,Amount\n{ours},EUR,100\n{owed},EUR,80")
    assert "if you owe it" in found.said and found.refusal()
    answer = {"positions.0.translate.direction": {ours: "long", owed: "short"}}
    assert found.values(**answer) == [-88, 110]


@pytest.mark.parametrize(
    ("book", "asks"),
    [
        ("Currency,Amount (EUR)\nJPY,1000", "which column is the size"),
        ("Currency,Holdings at Close\nJPY,1000\nEUR,5", "which column is the size"),
        ("Exposure (in USD thousands)\nCurrency,Amount\nJPY,1000", "as the title says"),
        ("Exposure (in EUR thousands)\nCurrency,Value\nJPY,1000", "which column is the size"),
        ("All amounts in CHF\nTicker,Value\nAAA,1000", "is in CHF"),
        ("Item,Currency,Amount\nBank,EUR,100\nTrade payables,EUR,80", "have no sign"),
        ("Ticker,Shares\nShort Positions,\nAAA,2\nCommon Stocks,\nBBB,3", "have no sign"),
        ("Ticker,Name,A,B,Shares,Value\nAAA,A,x,y,2,200\nNEW US Equity,New,,,#N/A,#N/A", "NEW"),
        (
            "Ticker,Name,Shares,Value\nAAA,A,2,200\n,Total Return Fund,9,200\nBBB,B,3,150",
            "no series",
        ),
        ("Ticker,Name,Shares,Value\nAAA,A,2,200\n,Total Gabon,9,200\nBBB,B,3,150", "no series"),
        ("Ticker,Quantity\nAAA,2\nES=F,2", "multiplier"),
        ("Ticker,Quantity\nAAA,2\nESU4,2", "multiplier"),
        ("Ticker,Value\nAAA,2\nES=F,2", "not its exposure"),
        ("Ticker,Quantity\nAAA,2\nFutures,\nBBB,2", "multiplier"),
        ("Ticker,Description,Quantity\nAAA,A,2\nBBB,S&P500 EMINI FUT SEP24,2", "multiplier"),
        ("Ticker,Description,Quantity\nAAA,A,2\nBBB,BBB 20DEC24 400 PUT,2", "volatility"),
        ("Ticker,Asset Class,Market Value\nAAA,Equity,200\nBBB,Derivative,1", "`type`"),
    ],
)
def test_what_is_not_plain_is_asked_and_refused(book, asks):
    found = drafted(book)
    assert asks in found.said and found.refusal()


@pytest.mark.parametrize(
    "name", ["Future plc", "Managed Futures Strategy", "Nasdaq 100 Covered Call", "Forward Air"]
)
def test_a_share_is_no_derivative_for_a_word_in_its_name(name):
    assert_plain(f"Ticker,Name,Shares\nMUV2,{name},3", [150])


def test_a_total_of_one_line_is_left_out_and_quoted():
    book = "Ticker,Name,Shares,Value\nAAA,A,2,200\n,Total Energy Sector,2,200\nBBB,B,3,150"
    assert_plain(book, [150, 200])
    assert "Total Energy Sector 2 200" in drafted(book).text


def test_currencies_under_the_heading_of_a_value():
    book = """\
Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,,Wert in EUR
ALPHA,AAA,11,"100,00",USD,"1100,00","1000,00"
BETA,BBB,7,"50,00",EUR,"350,00","350,00"
"""
    expected = normal_var((1_000, AAA / DOLLARS["EUR"]), (350, BBB))
    assert drafted(book, currency=None).var() == pytest.approx(expected)


def test_years_among_the_headings():
    assert_plain("Ticker,Shares,Market Value,2023,2024\nAAA,2,200,1,2\nBBB,3,150,1,2", [150, 200])
