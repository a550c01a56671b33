"""The keys of a positions table, and the errors that say which to write."""

import pytest

import riskrun
from book_cases import entry_in, normal_var, refused, run, scenario_of, values, var
from support import refusal

FUND = "Ticker,Name,Currency,Value\nAAA,Alpha,USD,600000\nBBB,Beta,USD,400000\n"


def test_columns_map_headings_in_any_case(tmp_path):
    table = {"columns": {"factor": "TICKER ", "id": "ticker"}, "labels": "name"}
    record = run(tmp_path, FUND, table)
    assert record.results[0]["var"] == pytest.approx(normal_var(6e5, 4e5))
    assert [row["id"] for row in record.tables["positions"]] == ["AAA", "BBB"]
    assert not record.warnings


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        (FUND, (6e5, 4e5)),
        ("Holdings as of 2024-07-15\n\nTicker,Name,Shares\nAAA,A,10\n", (1e3, 0)),
        ("Ticker,Market Value (Local),Market Value (Base)\nAAA,9,10\n", (10, 0)),
        ("Symbol;Qty\nAAA;10\nBBB;-20\n", (1e3, -2e3)),
        (
            "A fund\n\nTicker,Shares,Market Value,Weight (%)\nAAA,10,1000,25\nBBB,30,3000,75\n",
            (1e3, 3e3),
        ),
        ("Ticker,Quantity,Value,Weight\nAAA,10,1000,0.25\nBBB,30,3000,0.75\n", (1e3, 3e3)),
        ("Name,ISIN,Ticker,% of Net Assets\nAlpha,XS01,AAA,25\nBeta,XS02,BBB,75\n", (25e4, 75e4)),
        ("Symbol,Side,Quantity\nAAA,Buy,10\nBBB,Sell,10\n", (1e3, -1e3)),
        ("factor,quantity,Remark\nAAA,10,Long\nBBB,10,Short\n", (1e3, -1e3)),
        ("type,factor,quantity,Contract Size\nfuture,AAA,10,50\n", (5e4, 0)),
        ('Ticker,"Qty: a, b #1",Quantity,NO\nAAA,x,10,y\n', (1e3, 0)),
    ],
)
def test_the_entry_that_an_error_offers_runs(tmp_path, text, sizes):
    entry = entry_in(refused(tmp_path, text, nav=1e6))
    assert var(tmp_path, text, entry, nav=1e6) == pytest.approx(normal_var(*sizes))


@pytest.mark.parametrize("format", [1, 2])
def test_an_unmapped_factor_is_named_and_not_the_sizes_that_cash_lacks(tmp_path, format):
    text = "Ticker,Quantity\nAAA,10\nBBB,10\n"
    (message,) = refused(tmp_path, text, {"labels": "all"}, format=format).splitlines()
    assert "book.csv:1:1: 'Ticker' must be mapped to `factor`" in message
    assert var(tmp_path, text, entry_in(message), format=format) == pytest.approx(
        normal_var(1e3, 1e3)
    )


def test_a_column_in_labels_is_one_even_if_it_is_headed_like_a_key(tmp_path):
    text = "factor,quantity,value\nAAA,10,high\nBBB,10,low\n"
    reports = {"type": "contributions", "by": "value"}
    record = run(tmp_path, text, {"labels": ["value"]}, reports=reports)
    assert {row["name"] for row in record.tables["contributions"]} == {"high", "low"}


def test_translate_defaults_and_units(tmp_path):
    text = "Product,factor,value,quantity,multiplier\neq,AAA,1.5,,\nFut,BBB,,2,\nFUT,BBB,,1,10\n"
    table = {
        "columns": {"type": "Product"},
        "translate": {"type": {"EQ": "asset", "FUT": "future"}},
        "defaults": {"multiplier": 50, "frequency": 2},
        "units": {"value": "millions"},
    }
    assert var(tmp_path, text, table) == pytest.approx(normal_var(1.5e6, 100 * 110))


def test_a_number_or_a_blank_can_be_translated(tmp_path):
    text = "factor,quantity,Sign,multiplier\nAAA,10,1,one\nBBB,10,-1,n/a\nBBB,1,,2\n"
    words = {"direction": {1: "long", -1: "short", "": "short"}, "multiplier": {"one": 1, "N/A": 3}}
    table = {"columns": {"direction": "Sign"}, "translate": words}
    assert values(tmp_path, text, table) == [1000, -3000, -200]


def test_an_unknown_type_is_told_once_with_translate(tmp_path):
    text = "type,factor,quantity\nEquity,AAA,1\nEquity,BBB,1\n"
    (message,) = refused(tmp_path, text).splitlines()
    assert "book.csv:2:1" in message
    assert "`translate: {type: {Equity: asset}}`" in message


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"columns": {"factor": "Tikcer"}}, "no column 'Tikcer'; did you mean 'Ticker'?"),
        ({"columns": {"facter": "Ticker"}}, "no position has the key `facter`; did you mean"),
        ({"defaults": {"curency": "USD"}}, "no position has the key `curency`"),
        ({"labels": ["Sector"]}, "no column 'Sector'"),
        ({"units": {"notional": "millions"}}, "no key with numbers called 'notional'"),
        ({"translate": {"type": {"EQ": "asset"}}}, "no key or label 'type'"),
        ({"block": 2}, "has no table 2"),
        ({"where": {"Value": {"min": "much"}}}, "'much' is no bound"),
        ({"where": {"Name": {"min": 1}}}, "book.csv:2:2: 'Alpha' cannot be compared"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(tmp_path, table, words):
    assert words in refused(
        tmp_path, FUND, {"columns": {"factor": "Ticker"}, "labels": "Name", **table}
    )


def test_the_keys_of_positions_are_refused_on_a_history(tmp_path):
    history = {"path": {"date": ["2024-01-02"], "AAA": [1]}, "units": {"AAA": "percent"}}
    factors = {"type": "price", "history": history}
    message = refused(tmp_path, "factor,quantity\nAAA,1\n", factors=factors)
    assert "`units` is for a table of positions" in message


@pytest.mark.parametrize(
    ("where", "sizes"),
    [
        ({"Kind": {"not": ["cash", "Total"]}}, [1, 2, 4]),
        ({"Kind": {"not": "Cash"}, "quantity": {"min": 2, "max": 3}}, [2]),
        ({"Kind": "Share", "Bought": {"max": "2024-01-15"}}, [1, 2]),
    ],
)
def test_where_leaves_out_and_bounds(tmp_path, where, sizes):
    text = (
        "Kind,factor,quantity,Bought\nShare,AAA,1,03/01/2024\nShare,BBB,2,15/01/2024\n"
        "Cash,,3,\nShare,AAA,4,01/02/2024\n"
    )
    found = values(tmp_path, text, {"where": where, "labels": "Bought"})
    assert found == [100 * size for size in sizes]


def test_a_doubtful_total_that_where_leaves_out_is_no_error(tmp_path):
    text = "Row,Currency,factor,quantity\nNet,USD,AAA,3\nLot,USD,AAA,3\nTotal,USD,,7\n"
    assert values(tmp_path, text, {"where": {"Row": "Net"}}) == [300]


STATEMENT = (
    "Holdings\nSymbol,Quantity,Name\nAAA,10,Alpha\nBBB,20,Beta\n\n"
    "Trades\nDay,Symbol,Quantity,Fee\n2024-01-05,AAA,7,1.5\n"
)


def test_block_reads_one_of_a_files_tables_at_its_own_lines(tmp_path):
    table = {"columns": {"factor": "Symbol"}, "labels": "all"}
    assert values(tmp_path, STATEMENT, {**table, "block": 1}) == [1000, 2000]
    assert values(tmp_path, STATEMENT, {**table, "block": 2}) == [700]
    assert "book.csv:8:3" in refused(
        tmp_path, STATEMENT.replace(",7,", ",7e,"), {**table, "block": 2}
    )
    assert "the first with `block: 1`" in refused(tmp_path, STATEMENT)


def test_block_drops_no_page_and_no_row_with_a_blank(tmp_path):
    pages = "factor,quantity,book\nAAA,1,x\nfactor,quantity,book\nBBB,2,x\n"
    assert values(tmp_path, pages, {"block": 1}) == [100, 200]
    text = "factor,quantity,book\nAAA,1,x\nBBB,,x\nDay,Fee,Note\nMonday,3,y\n"
    assert "book.csv:3:2: this position has no size" in refused(tmp_path, text, {"block": 1})


@pytest.mark.parametrize(
    ("word", "size", "value"),
    [("Long", 3, 300), ("BUY", 3, 300), ("l", 3, 300), ("b", 3, 300), ("", -3, -300)]
    + [(word, size, -300) for word in ("short", "Sell", "S") for size in (3, -3)],
)
def test_direction_signs_the_size(tmp_path, word, size, value):
    assert values(tmp_path, f"factor,quantity,direction\nAAA,{size},{word}\n") == [value]


@pytest.mark.parametrize(
    ("row", "words"),
    [("-3,long", "2:2: this position is long, but"), ("3,flat", "2:3: 'flat' is no")],
)
def test_a_direction_that_cannot_hold_is_refused(tmp_path, row, words):
    assert words in refused(tmp_path, f"factor,quantity,direction\nAAA,{row}\n")


def test_a_later_key_stays_a_label_in_format_1_unless_it_is_mapped(tmp_path):
    text = "factor,quantity,Direction,Multiplier\nAAA,1,Short,10\n"
    record = run(tmp_path, text, format=1, reports={"type": "contributions", "by": "Direction"})
    assert record.results[0]["var"] == pytest.approx(normal_var(100))
    assert [row["name"] for row in record.tables["contributions"]] == ["Short"]
    assert [w["code"] for w in record.warnings].count("ignored_term") == 2
    assert values(tmp_path, text, {"columns": {"multiplier": "Multiplier"}}, format=1) == [1000]
    assert values(tmp_path, text, format=1, table_keys="all") == values(tmp_path, text) == [-1000]


def test_the_resolved_scenario_runs_to_the_same_figures(tmp_path):
    inline = {"factor": "BBB", "quantity": 5, "direction": "sell", "booked_value": 500}
    mapping = scenario_of(tmp_path, FUND, {"columns": {"factor": "Ticker"}, "labels": "Name"})
    record = riskrun.run({**mapping, "positions": [mapping["positions"], inline]})
    again = riskrun.run(record.scenario["resolved"])
    assert again.results == record.results
    assert again.scenario["digest"] == record.scenario["digest"]


def test_a_swap_has_a_side_and_no_direction(tmp_path):
    swap = {"type": "swap", "currency": "USD", "notional": 1, "fixed_rate": 0.03, "frequency": 1}
    swap |= {"maturity": 2, "side": "pay", "direction": "short"}
    assert "a `swap` has no size for `direction`" in refusal(
        scenario_of(tmp_path, "", positions=swap)
    )


def test_where_reads_a_date_in_its_columns_order(tmp_path):
    text = "Day,factor,quantity\n05/31/2024,AAA,1\n06/03/2024,BBB,2\n"
    assert values(tmp_path, text, {"where": {"Day": "2024-06-03"}}) == [200]
    assert values(tmp_path, text, {"where": {"Day": {"not": "2024-06-03"}}}) == [100]


def test_an_accounts_type_of_cash_does_not_hide_its_tickers(tmp_path):
    text = "Symbol,Value,Type,Currency\nAAA,5,Cash,USD\n"
    assert "'AAA' under 'Symbol'" in refused(tmp_path, text, entry_in(refused(tmp_path, text)))
