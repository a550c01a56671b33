from datetime import date

import pytest

import riskrun
from support import fx_book, one_asset, refusal, result
from table_cases import records, refused, rows

BOOK = [{"currency": "USD", "amount": 100}, {"currency": "GBP", "amount": 250}]
HEAD = "currency,amount\nUSD,100\nGBP,250\n"


@pytest.mark.parametrize(
    "table",
    [
        HEAD,
        "Positions of 31 March\nCurrency,EUR\nValue,1000\n\n CURRENCY , Amount \nUSD,100\nGBP,250",
        "currency,amount\nUSD,100\n\n,\n-----,-----\n# a comment\ncurrency,amount\nGBP,250",
        "currency,amount\nUSD,100\namount,currency\n250,GBP",
        HEAD + "Total,350",
        HEAD + ",350",
        HEAD + "\nGrand total:,350.00\nSource: the ledger\nExported,2024-01-31",
        HEAD + "Rows:,2\nAll amounts are before tax",
        HEAD + "Total,",
        "currency,amount\nUSD,100\nGBP,250\nSubtotal,350\nTotal,350",
    ],
)
def test_titles_headers_and_footers_are_no_records(table):
    assert records(table) == BOOK


def test_subtotals_and_a_total_over_currencies_are_no_records():
    table = "id,currency,amount\na,USD,1\nb,USD,2\nTotal USD,,3\nc,GBP,5\nGBP total,,5\nTotal,,7.7"
    assert [row["id"] for row in records(table)] == ["a", "b", "c"]


@pytest.mark.parametrize(
    "table",
    [
        "id,factor,quantity\na,A,1\nTotal,TTE,5\nb,B,2",
        "id,factor,quantity\na,A,1\nb,B,2\nTotal Return Fund,TRF,7",
        "id,factor,quantity\na,A,1\nb,B,2\nTotalEnergies,TTE,3",
        "factor,quantity,counterparty\nA,1,x\nB,2,y\nC,9,Total",
        "factor,quantity\nA,1\nB,2\n\nMAX,2",
        "factor,quantity\nA,1\nB,2\nC,",
        "factor,quantity\nA,1\nB,2\n\nC",
        "factor,quantity\nA Inc,1\nB Inc,2\n\nC Inc,",
        "id,currency,amount\na,USD,1\nb,USD,2\nNote 2030,USD,",
        "factor,quantity\nA,1\nB,2\n,9",
        "factor,quantity\nA,1\nB,2\nC  9",
    ],
)
def test_a_row_that_may_be_data_is_kept(table):
    assert len(records(table)) == 3


@pytest.mark.parametrize(
    "table",
    [
        "factor,quantity\nA,1\nB,2\nTotal,7",
        "id,currency,amount\na,USD,1\nb,GBP,2\nTotal,EUR,3.4",
        "id,factor,quantity\na,A,1\nb,B,2\nTotal Return Fund,TRF,3",
        "id,currency,amount,book\na,USD,1,x\nb,GBP,2,x\nTotal USD,USD,1,",
    ],
)
def test_a_row_that_may_be_a_total_is_refused(table):
    assert refused(records, table).startswith("t.csv:4:1: the row 'Total")


@pytest.mark.parametrize(
    "table",
    [
        "currency,amount\nGBP,5\nUSD,12,000",
        "currency,amount,note\nGBP,5,\nUSD,12,000,\nCHF,5,",
        "currency,amount,book,trader\nGBP,5,a,b\nUSD,12,000,a,b",
        "currency,amount,book\nGBP,5,a\nUSD,12,Rates, London",
    ],
)
def test_an_unquoted_comma_is_refused(table):
    assert refused(records, table).startswith("t.csv:3:")


def test_rows_under_a_misspelt_header_are_not_lost_as_titles():
    table = "ccy,amt\nCHF,1\nJPY,2\nSEK,3\n" + HEAD
    assert refused(records, table).startswith("t.csv:2:1: this row looks like data")


def test_cells_are_typed_by_their_key_and_others_stay_as_written():
    table = (
        "ID;Factor;Quantity;Maturity;Volatility;Cost centre;Cost centre\n"
        "0070;NA;1.500;31.12.2030;0,2;0010;x\n"
        '="0071";-;(2);2,5;VIX;n/a;\n'
        "3;A;n/a;47848;;;\n"
    )
    day = date(2030, 12, 31)
    labels = {"Cost centre": "0010", "Cost centre 7": "x"}
    assert records(table) == [
        {"id": "0070", "factor": "NA", "quantity": 1500, "maturity": day, "volatility": 0.2}
        | labels,
        {"id": "0071", "quantity": -2, "maturity": 2.5, "volatility": "VIX", "Cost centre": "n/a"},
        {"id": "3", "factor": "A", "maturity": day},
    ]


def test_every_bad_cell_is_reported_in_the_order_of_the_file():
    table = "amount,maturity\n1,soon\nx,1\n2,2030-02-30\n3,Jun 2030"
    places = [line.split(" ")[0] for line in refused(records, table).splitlines()]
    assert places == ["t.csv:2:2:", "t.csv:3:1:", "t.csv:4:2:", "t.csv:5:2:"]


def test_a_maturity_in_doubt_asks_for_the_format():
    table = "amount,maturity\n1,03/04/2030"
    assert "`date_format`" in refused(records, table)
    assert records(table, date_format="%d/%m/%Y")[0]["maturity"] == date(2030, 4, 3)


def test_a_row_knows_its_cells():
    row = rows("Title\n\n" + HEAD)[1]
    assert (str(row.place()), str(row.place("amount"))) == ("t.csv:5:1", "t.csv:5:2")


def test_where_leaves_rows_unread_and_matches_dates_in_any_spelling():
    table = "as of,currency,amount\n30.01.2024,USD,x\n31.01.2024,USD,100"
    assert [row["amount"] for row in records(table, where={"As of": "2024-01-31"})] == [100]


def test_a_header_is_needed_and_holds_each_key_once():
    assert "no header has a known key, among 'ccy', 'amt'" in refused(records, "ccy,amt\nUSD,1")
    assert "t.csv:1:3: two columns" in refused(records, "currency,amount,Amount\nUSD,1,2")
    assert records("currency,amount\n") == []


def test_a_table_gives_the_result_of_the_same_positions_in_the_scenario(tmp_path):
    path = tmp_path / "book.csv"
    text = "Büro;Currency;Amount\nSüd;usd;9.000.000\n;GBP;(3.000.000)\n;JPY;6e8\n;CHF;-2000000"
    path.write_bytes(text.encode("cp1252"))
    from_table = riskrun.run(fx_book(positions=str(path), methods="historical"))
    assert result(from_table)["var"] == result(riskrun.run(fx_book(methods="historical")))["var"]
    path.write_text("currency,amount\nUSD,1\nGBP,")
    assert "book.csv:3:" in refusal(fx_book(positions=str(path)))


@pytest.mark.parametrize(
    ("header", "remedy"),
    [("Betta", "`beta`?"), ("btea", "`beta`?"), ("amount", "`type`"), ("Desk", None)],
)
def test_a_label_that_looks_like_a_key_is_a_warning(header, remedy):
    positions = {"factor": ["A", "A"], "value": [1, 2], header: [2, 2]}
    record = riskrun.run(one_asset(positions=positions, methods="delta_normal"))
    messages = [w["message"] for w in record.warnings if w["code"] == "unused_setting"]
    assert [message.split()[-1] for message in messages] == ([remedy] if remedy else [])


@pytest.mark.parametrize(
    ("body", "line"),
    [
        ("USD,100\nUSD,200\nErgebnis,300", 4),
        ("USD,1204.15\nGBP,733.2\nBook,1937.35", 4),
        ("USD,1937.35\nUSD,1204.15\nUSD,733.2", 2),
        ("USD,100\n" * 20 + "USD,2000", 22),
    ],
)
def test_a_sum_of_the_other_rows_is_refused_whatever_its_label(body, line):
    message = refused(records, "currency,amount\n" + body)
    assert f"t.csv:{line}:" in message
    assert "delete" in message


@pytest.mark.parametrize(
    "sizes",
    [(100, 200, 300), (1e6, 2.5e6, 3.5e6), (5, 5, 5, 15), (1204.15, 733.2, -733.2, 1204.15)],
)
def test_sizes_may_add_up_by_chance(sizes):
    table = "currency,amount\n" + "".join(f"USD,{size}\n" for size in sizes)
    assert tuple(row["amount"] for row in records(table)) == sizes
