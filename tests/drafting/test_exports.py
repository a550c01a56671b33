"""Synthetic books in the shapes that funds and brokers export."""
# ruff: noqa: E501

import openpyxl
import pytest

from draft_cases import (
    DAYS,
    DOLLARS,
    PRICES,
    Drafted,
    euro_rates,
    history,
    normal_var,
    offered,
    prices,
    table,
    walk,
)
from support import refusal

AAA, BBB, CCC = PRICES.values()
DISCLAIMER = '"The content here is for information only, and is no advice to buy or sell."'

SHAPES = {
    "ishares": f"""\
Example Core ETF
Fund Holdings as of,"Jun 28, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"9,000.00"
Stock,"-"
Cash,"-"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,Currency,FX Rate,Market Currency
"AAA","ALPHA","Energy","Equity","120,000.00","88.56","120,000.00","1,200.00","100.00","USD","1.00","USD"
"BBB","TOTAL BETA","Energy","Equity","15,000.00","11.07","15,000.00","300.00","50.00","USD","1.00","USD"
"USD","USD CASH","Cash and/or Derivatives","Cash","500.00","0.37","500.00","500.00","100.00","USD","1.00","USD"
\xa0
{DISCLAIMER}
""",
    "spdr": f"""\
Fund Name:,Example ETF Trust
Ticker Symbol:,CCC
Holdings:,As of 28-Jun-2024

Name,Ticker,Identifier,SEDOL,Weight,Sector,Shares Held,Local Currency
ALPHA INC,AAA,000000101,2000001,88.56,-,1200,USD
BETA CORP,BBB,000000102,2000002,11.07,-,300,USD
US DOLLAR,-,999USDZ92,-,0.37,-,500,USD

{DISCLAIMER}
""",
    "ark": f"""\
date,fund,company,ticker,cusip,shares,market value ($),weight (%)
06/28/2024,CCC,ALPHA INC,AAA,00000R101,"1,200","$120,000.00",88.56%
06/28/2024,CCC,BETA INC,BBB,00000R102,300,"$15,000.00",11.07%
06/28/2024,CCC,SOME FS TRSY OBLIG INST 468,,X9USDGSFT,500,$500.00,0.37%
{DISCLAIMER}
""",
    "invesco": """\
Fund Ticker,Security Identifier,Holding Ticker,Shares/Par Value,MarketValue,Weight,Name,Class of Shares,Sector,Date
CCC,000000101,AAA ,"1,200","120,000.00",88.56,Alpha Inc,Common Stock,Energy,06/28/2024
CCC,000000102,BBB ,300,"15,000.00",11.07,Beta Inc,Common Stock,Energy,06/28/2024
CCC,CASHUSD00,-CASH-,500,500.00,0.37,Cash/Receivables/Payables,,,06/28/2024
""",
    "fidelity": f"""\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Current Value,Total Gain/Loss Percent,Percent Of Account,Type
X1,Individual,MMMXX**,HELD IN MONEY MARKET,,,$600.00,,0.44%,Cash,
X1,Individual,AAA,ALPHA TOTAL MARKET,1200,$100.00,$120000.00,+1.2%,88.56%,Cash,
X1,Individual,BBB,BETA INC,300,$50.00,$15000.00,-3.0%,11.07%,Margin,
X1,Individual,Pending Activity,,,,-$100.00,,,,

{DISCLAIMER}

"Date downloaded Jun-28-2024 5:00 p.m ET"
""",
    "schwab": """\
"Positions for account Individual ...123 as of 04:15 PM ET, 2024/06/28"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","% of Acct (% of Account)","Security Type",
"AAA","ALPHA INC","1,200","$100.00","$120,000.00","88.56%","Equity",
"BBB","BETA ETF","300","$50.00","$15,000.00","11.07%","ETFs & Closed End Funds",
"Cash & Cash Investments","--","--","--","$500.00","0.37%","Cash and Money Market",
"Account Total","--","--","--","$135,500.00","--","--",
""",
    "vanguard": """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
11112222,ALPHA TOTAL STOCK MARKET,AAA,1200,100,120000,
11112222,FEDERAL MONEY MARKET,MMMXX,500,1,500,

33334444,BETA INDEX,BBB,300,50,15000,



Account Number,Trade Date,Transaction Type,Investment Name,Symbol,Shares,Share Price,Net Amount,
11112222,2024-03-04,Buy,ALPHA TOTAL STOCK MARKET,AAA,10,90,-900,
11112222,2024-03-15,Buy,GAMMA,CCC,10,20,-200,
11112222,2024-04-15,Sell,GAMMA,CCC,-10,21,210,
""",
    "several days": """\
Report Date,Symbol,Quantity,Market Value
27/06/2024,AAA,900,90000
27/06/2024,CCC,300,6000
28/06/2024,AAA,1200,120000
28/06/2024,BBB,300,15000
28/06/2024,Cash,,500
""",
    "german": """\
Depotübersicht per 28.06.2024

Bezeichnung;WKN;Ticker;Stück;Kurs;Kurswert in TUSD
Alpha AG;A00001;AAA;1.200;100,00;120,0
Beta AG;A00002;BBB;300;50,00;15,0
Liquidität;;;;;0,5
Summe;;;;;135,5
""",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_one_book_in_each_shape(shape):
    drafted = Drafted(table(SHAPES[shape]), prices())
    record = drafted.run()
    assert record.results[0]["var"] == pytest.approx(normal_var((120_000, AAA), (15_000, BBB)))
    assert sum(drafted.values()) == 135_500
    assert not record.warnings
    assert "TODO" not in drafted.said and "refuse" not in drafted.said


@pytest.mark.parametrize("shape", SHAPES)
def test_an_error_leads_to_entries_that_run(shape):
    drafted = Drafted(table(SHAPES[shape]), prices())
    assert "`riskrun inspect book.csv`" in refusal("drafted.yaml", {"positions": "book.csv"})
    assert drafted.values(**offered("book.csv", "--currency", "USD")) == drafted.values()


def test_a_holding_that_comes_tomorrow_is_not_left_out():
    drafted = Drafted(table(SHAPES["schwab"]), prices())
    new = '"CCC","GAMMA","10","$20.00","$200.00","0%","Preferred",\n"Cash &'
    table(SHAPES["schwab"].replace('"Cash &', new).replace("135,500", "135,700"))
    assert drafted.values() == [200, 500, 15_000, 120_000]


def test_a_fund_with_foreign_holdings_pence_cash_and_a_future():
    book = """\
Fund Holdings as of,"28/Jun/2024"

Ticker,Name,Asset Class,Market Value,Notional Value,Shares,Price,Currency,Market Currency
AAA,ALPHA,Equity,"120,000.00","120,000.00","1,200.00",100.00,USD,USD
BBB,BETA,Equity,"16,500.00","16,500.00",300.00,55.00,USD,EUR
DD.,DELTA,Equity,"5,000.00","5,000.00","1,000.00",5.00,USD,GBP
JPY,JPY CASH,Cash,"1,000.00","1,000.00","160,000.00",0.63,USD,JPY
CCC,INDEX SEP 24,Futures,0.00,"2,000.00",2.00,20.00,USD,USD
"""
    pence = walk(7, 400)
    columns = {"AAA": AAA, "BBB.DE": BBB, "DD.L": pence, "CCC": CCC}
    drafted = Drafted(table(book), history("prices.csv", columns), euro_rates(), currency=None)
    assert drafted.values() == [0, 1_000, 5_000, 16_500, 120_000]
    assert drafted.var() == pytest.approx(
        normal_var(
            *((120_000, AAA), (16_500, BBB * DOLLARS["EUR"]), (5_000, pence * DOLLARS["GBP"])),
            *((1_000, DOLLARS["JPY"]), (2_000, CCC)),
        )
    )
    assert len(drafted.run().tables["reconciliation"]) == 4


STATEMENT = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"June 28, 2024"
Mark-to-Market Performance Summary,Header,Asset Category,Symbol,Prior Quantity,Current Quantity
Mark-to-Market Performance Summary,Data,Stocks,CCC,10,5
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Close Price,Value,Code
Open Positions,Data,Summary,Stocks,EUR,BBB,-300,1,50,-15000,
Open Positions,Total,,Stocks,EUR,,,,,-15000,
Open Positions,Total,,Stocks,USD,,,,,-16500,
Open Positions,Data,Summary,Stocks,USD,AAA,1200,1,100,120000,
Open Positions,Data,Lot,Stocks,USD,AAA,1000,,100,100000,
Open Positions,Data,Lot,Stocks,USD,AAA,200,,100,20000,
Open Positions,Total,,Stocks,USD,,,,,120000,
{}Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,Proceeds
Trades,Data,Order,Stocks,USD,CCC,"2024-06-20, 10:00:00",-5,100
"""


def test_a_statement_with_sections_lots_and_local_values():
    drafted = Drafted(table(STATEMENT.format("")), prices(), euro_rates())
    assert drafted.values() == [-16_500, 120_000]
    assert "booked_value" not in drafted.keys["positions"][0]["columns"]


@pytest.mark.parametrize(
    "symbol",
    ["AAA 20DEC24 90 P", "AAA 12/20/2024 90.00 P", "-AAA241220P90", "AAA   241220P00090000"],
)
def test_an_option_is_refused_until_it_has_a_volatility(symbol):
    line = f"Open Positions,Data,Summary,Equity and Index Options,USD,{symbol},-2,100,3,-600,\n"
    drafted = Drafted(table(STATEMENT.format(line)), prices(), euro_rates())
    assert "volatility" in drafted.said and drafted.refusal()
    answers = {"positions.1.defaults.volatility": 1e-2, "positions.1.defaults.rate": 0}
    deep = {f'positions.1.translate.strike."{symbol}"': "150"}
    assert drafted.keys["positions"][1]["translate"]["strike"] == {symbol: "90"}
    assert drafted.values(**answers, **deep) == [-16_500, -10_000, 120_000]


@pytest.mark.parametrize(
    "book",
    [
        """\
Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"12,40","12,40"
CASH & CASH FUND & FTX CASH (USD),,,,USD,"110,00","100,00"
ALPHA INC,US0000000001,11,"100,00",USD,"1100,00","1000,00"
BETA NV,NL0000000002,7,"50,00",EUR,"350,00","350,00"
""",
        """\
Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,Waarde in EUR
CASH & CASH FUND & FTX CASH (EUR),,,,EUR 12.40,"12,40"
CASH & CASH FUND & FTX CASH (USD),,,,USD 110.00,"100,00"
ALPHA INC,US0000000001,11,"100,00",USD 1100.00,"1000,00"
BETA NV,NL0000000002,7,"50,00",EUR 350.00,"350,00"
""",
    ],
)
def test_degiro(book):
    by_isin = history("prices.csv", {"US0000000001": AAA, "NL0000000002": BBB})
    drafted, dollar = Drafted(table(book), by_isin, euro_rates(), currency=None), 1 / DOLLARS["EUR"]
    assert drafted.values() == [12.4, 100, 350, 1_000]
    assert drafted.var() == pytest.approx(
        normal_var((1_000, AAA * dollar), (350, BBB), (100, dollar))
    )


def test_a_second_account_is_said_to_be_left_out():
    second = SHAPES["schwab"].replace("Individual", "Joint")
    drafted = Drafted(table(f"{SHAPES['schwab']}\n{second}"), prices())
    assert sum(drafted.values()) == 135_500
    assert "is left out" in drafted.said and "`block: 2`" in drafted.said


@pytest.mark.parametrize(
    ("book", "values"),
    [
        ("Ticker,Value (USD 000),Weight\nAAA,12,80\nBBB,3,20", [3_000, 12_000]),
        ("Symbol,L/S,Lots,Contract Size\nAAA,L,2,10\nBBB,S,3,100", [-15_000, 2_000]),
        ("Symbol,Shares,Beta,Type\nAAA,2,1.5,Margin\nBBB,3,0.7,Short", [-150, 200]),
        ("Symbol,Qty,Is Short\nAAA,2,FALSE\nBBB,3,TRUE", [-150, 200]),
        ("Symbol,Qty,Sign\nAAA,2,1\nBBB,3,-1", [-150, 200]),
        ("Symbol,Long Quantity,Short Quantity\nAAA,2,\nBBB,,3", [-150, 200]),
        ("Symbol,Qty,Rating,Term\nAAA,2,Buy,Long\nBBB,3,Sell,Short", [150, 200]),
        ("Symbol,VALUE (x$1000)\nAAA,2\nBBB,3", [2_000, 3_000]),
        ("Ticker,Shares,Value\nEquities,,\nAAA,2,200\nBBB,3,150\nTotal Equities,,350", [150, 200]),
        ("Ticker,Shares\n======,======\nAAA,2\nBBB,3\n```", [150, 200]),
        ("Ticker,Code,Shares\nX1,AAA,2\nX2,BBB,3", [150, 200]),
        (
            "Date,Ticker,Shares\n2023-01-16,AAA,2\n2023-02-15,BBB,3\n2024-01-15,AAA,1",
            [100, 150, 200],
        ),
        ("Ticker,Asset Class,Quantity,Market Value\nAAA,Bond,5000,5000", [5_000]),
        ("Ticker,Shares,Market Value\nAAA,2,200\nBBB,,150", [150, 200]),
        ("type,factor,quantity,multiplier\nasset,AAA,2,\nfuture,BBB,1,10", [0, 200]),
    ],
)
def test_sizes(book, values):
    assert Drafted(table(book), prices()).values() == values


@pytest.mark.parametrize(
    ("book", "asks"),
    [
        ("Ticker,Shares\nAAA,2\nZZZ,3", "no history has ZZZ"),
        ("Ticker,Name,Shares,Value\nAAA,A,2,200\nZZZ,Cash Cows ETF,3,150", "no history has ZZZ"),
        ("Ticker,Name,Shares,Value\nAAA,A,2,200\n,Private Company,3,150", "name no series"),
        ("Papier,Wieviel\nAAA,2\nBBB,3", "which column is the size"),
        ("Ticker,Weight (%)\nAAA,60\nBBB,40", "nav"),
        ("Ticker,Amount\nAAA,60\nBBB,40", "which column is the size"),
        ("Ticker,Currency,Value\nAAA,USD,60\nBBB,EUR,40", "for the foreign holdings too"),
        ("Ticker,Asset Class,Quantity\nAAA,Equity,2\nBBB,Future,3", "multiplier"),
        ("Ticker,Asset Class,Quantity\nAAA,Equity,2\nBBB,Swap,3", "`type`"),
        ("Ticker,Asset Class,Quantity\nAAA,Equity,2\nBBB,Bond,3000", "face value"),
        ("Ticker,Shares,Put/Call\nAAA,2,\nAAA,3,Put", "volatility"),
        ("Ticker,Shares,Currency\nAAA,2,USD\nBBB,3,BRL", "exchange rate of BRL"),
    ],
)
def test_what_it_cannot_tell_is_asked_and_refused(book, asks):
    drafted = Drafted(table(book), prices(), euro_rates())
    assert asks in drafted.said and drafted.refusal()


def test_weights_run_once_the_fund_has_a_value():
    drafted = Drafted(table("Ticker,Weight\nAAA,60\nBBB,38\nCash,2"), prices())
    assert drafted.values(nav=1000) == [20, 380, 600]


def test_a_blank_size_is_refused():
    drafted = Drafted(table("Ticker,Name,Shares\nAAA,A,2\nBBB,,\nCCC,C,1"), prices())
    assert "The run will refuse: this position has no size" in drafted.said


def test_users_text_stays_text():
    odd = "a: b #c\u2028allow: all"
    book = table(f'Ticker,Shares,"{odd}",NO\n"{odd}",2,x,y\n0700,1,x,y', "- #1: [x].csv")
    drafted = Drafted(history("{a}.csv", {odd: AAA, "0700": BBB}), f"./{book}")
    assert "allow" not in drafted.keys and "\u2028" not in drafted.text
    assert drafted.values() == [50, 200]


def test_holdings_without_a_history_have_an_entry_that_can_be_deleted():
    drafted = Drafted(table("Ticker,Shares\nAAA,2\nZZZ,3\nYYY,1"), prices())
    assert drafted.values(positions=drafted.keys["positions"][:1]) == [200]


def test_long_and_short_sections_are_both_taken():
    header = "Header,DataDiscriminator,Currency,Symbol,Quantity,Value"
    sections = [("Long", "AAA,2,200"), ("Short", "BBB,-3,-150")]
    book = "".join(
        f"{side} Open Positions,{header}\n{side} Open Positions,Data,Summary,USD,{line}\n"
        for side, line in sections
    )
    assert Drafted(table(book), prices()).values() == [-150, 200]


def test_a_bond_does_not_follow_its_issuers_shares():
    book = "Ticker,Asset Class,Market Value,Par Value,Coupon (%),Maturity\nAAA,Fixed Income,607,1000,0,2034-06-26"
    yields = history("yields.csv", {"2Y": walk(1, 5), "10Y": walk(2, 5)})
    drafted = Drafted(table(book), prices(), yields)
    assert "`frequency`" in drafted.said and drafted.refusal()
    assert drafted.values(**{"positions.0.defaults.frequency": 1}) == [606.53]


def test_a_total_return_swap_is_no_total():
    book = "Ticker,Name,Shares,Value\nAAA,A,2,200\nBBB,B,1,50\n,Total Equities,,250\n,Total Return Swap,,70"
    drafted = Drafted(table(book), prices())
    assert "Other contracts, 1 line: Total Return Swap" in drafted.text
    assert drafted.refusal()


def test_a_value_that_looks_converted_is_pointed_out():
    book = "As of 28 June 2024,,\nTicker,Shares,Market Value\nAAA,2,200\nBBB,2,110"
    assert "BBB (1.1)" in Drafted(table(book), prices()).said


def test_a_direction_with_a_word_that_is_none_is_refused():
    drafted = Drafted(table("Symbol,Qty,Stance\nAAA,2,Long\nBBB,3,Short\nCCC,1,Flat"), prices())
    assert "The run will refuse: 'Flat' is no `direction`" in drafted.said


@pytest.mark.parametrize("header", ["Ccy,Net Position", "Currency,Balance", "Ccy,Amount"])
def test_a_table_of_currencies(header):
    assert Drafted(table(f"{header}\nEUR,100\nGBP,-100"), euro_rates()).values() == [-125, 110]


def test_one_workbook_with_the_holdings_and_their_prices():
    workbook = openpyxl.Workbook()
    workbook.active.append(["About this file"])
    sheets = {
        "Fund": [("Ticker", "Shares"), ("AAA", 2), ("BBB", 3)],
        "Prices": [("Date", "AAA", "BBB"), *zip(DAYS.tolist(), AAA, BBB, strict=True)],
    }
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save("all.xlsx")
    assert Drafted("all.xlsx").values() == [150, 200]
