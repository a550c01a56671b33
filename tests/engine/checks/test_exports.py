"""What a table says and its positions leave out stops format 2, and is a warning in format 1."""

import pytest

from book_cases import allowed_by, normal_var, refused, run, values
from support import codes, write_history

ALL = {"labels": "all"}


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (
            "factor,quantity,Long/Short\nAAA,1,Long\nBBB,1,Short\n",
            "ignored_term",
            "{direction: Long/Short}",
        ),
        ("factor,quantity,X\nAAA,1,B\nBBB,1,S\n", "ignored_term", "looks like a direction"),
        ("factor,quantity,Buy_Sell\nAAA,1,Kauf\nBBB,1,Verkauf\n", "ignored_term", "a direction"),
        ("factor,quantity,Side\nAAA,1,Sell\n", "ignored_term", "{direction: Side}"),
        (
            "factor,quantity,Kind\nAAA,1,\nAAA,1,PUT\n",
            "ignored_term",
            "a `type` that takes `right`",
        ),
        (
            "type,factor,quantity,Contract Size\nfuture,AAA,1,50\n",
            "ignored_term",
            "{multiplier: Contract Size}",
        ),
        (
            "type,factor,quantity,Multipler\nfuture,AAA,1,50\n",
            "ignored_term",
            "{multiplier: Multipler}",
        ),
        ("factor,quantity,coupon\nAAA,1,90\n", "ignored_term", "'90' under 'coupon' is no key of"),
        ("type,factor,quantity,currency\nfuture,AAA,1,JPY\n", "ignored_term", "'JPY'"),
        (
            "type,factor,quantity,multiplier\nfuture,AAA,1,#N/A\n",
            "ignored_term",
            "`multiplier` is the spreadsheet's error '#N/A'",
        ),
        ("factor,quantity,book\nAAA,1,#REF!\n", "ignored_term", "'#REF!'"),
        ("Holding name,Currency,Value\naaa,USD,5\n", "ignored_term", "{factor: Holding name}"),
        ("Ticker,Currency,Value\nZZZ,USD,5\n", "ignored_term", "{factor: Ticker}"),
        ("What,Currency,Value\nZZZ,USD,5\n", "no_risk", "the book has no risk"),
        ("factor,quantity,\nAAA,1,L\nBBB,1,S\n", "ignored_term", "{direction: column 3}"),
        (
            "direction,factor,quantity\nLong,AAA,1\nShort,BBB,1\n,AAA,1\n",
            "ignored_term",
            "is blank on line 4",
        ),
        (
            "factor,quantity\nAAA,1\n\nShort positions\nfactor,quantity\nBBB,1\n",
            "ignored_term",
            "without a sign",
        ),
        (
            "factor,quantity\nAAA,1\n\nTrades this month\nfactor,quantity\nAAA,2\n",
            "contradicted",
            "`block: 1`",
        ),
        (
            "All in USD thousands\nfactor,value\nAAA,1\n",
            "contradicted",
            "`units: {value: thousands}`",
        ),
        (
            "factor,Lot,quantity\nAAA,Total,1000\nAAA,1,613\nAAA,2,387\nBBB,1,5\n",
            "contradicted",
            "line 2 of",
        ),
        (
            "factor,Lot,quantity\nAAA,1,346\nAAA,2,457\nAAA,Subtotal,802\nBBB,1,5\n",
            "contradicted",
            "line 4 of",
        ),
        (
            "factor,Lot,quantity\nAAA,1,346\nAAA,AAA Ergebnis,346\nBBB,1,5\n",
            "contradicted",
            "subtotals",
        ),
        (
            "factor,Lot,quantity\nAAA,a,346\nAAA,b,457\nAAA,,803\nBBB,c,5\n",
            "contradicted",
            "subtotals",
        ),
        (
            "factor,Name,currency,value\nAAA,Alpha,USD,5\n-,A placement,USD,5\n",
            "no_risk",
            "50% of the book",
        ),
        ("type,Symbol,currency,value\ncash,AAA,USD,5\n", "ignored_term", "{factor: Symbol}"),
        (
            "As of,factor,quantity\n05/31/2024,AAA,1\n06/03/2024,AAA,1\n",
            "contradicted",
            "{As of: 06/03/2024}",
        ),
        (
            "As of,factor,quantity\n05/10/2024,AAA,1\n06/03/2024,AAA,1\n",
            "contradicted",
            "{As of: 06/03/2024}",
        ),
        ("factor,quantity,Sens\nAAA,1,Achat\nBBB,1,Vente\n", "ignored_term", "a direction"),
        ("factor,quantity,Strike Price\nAAA,1,0.00\nAAA,1,90\n", "ignored_term", "on line 3 of"),
        ("factor,quantity\n", "no_positions", "no positions"),
        (
            "As of,factor,quantity\n2024-01-03,AAA,1\n2024-01-02,AAA,1\n",
            "contradicted",
            "{As of: '2024-01-03'}",
        ),
        (
            "Day,factor,quantity\n"
            + "20240102,AAA,1\n20240102,BBB,1\n20240103,AAA,2\n20240103,BBB,1\n",
            "contradicted",
            "2 dates",
        ),
    ],
)
def test_it_stops_format_2_until_it_is_allowed(tmp_path, text, code, words):
    message = refused(tmp_path, text, ALL)
    assert words in message
    assert code in codes(run(tmp_path, text, ALL, allow=allowed_by(message)))
    assert code in codes(run(tmp_path, text, format=1))


@pytest.mark.parametrize(
    "text",
    [
        "factor,quantity,Rating,Size class,Sector\nAAA,1,B,S,Energy\nBBB,1,B,M,Short-term loans\n",
        "factor,quantity,Long/Short,Lot Size\nAAA,1,Long,1\n",
        "type,factor,quantity,currency,strike,beta\nfuture,AAA,1,usd,0,1\n",
        "factor,quantity,Start date,Comment\nAAA,1,2020-01-01,#1 holding\n",
        "factor,quantity,Trade date\nAAA,1,2024-01-02\nBBB,1,2024-01-02\n"
        "AAA,1,2024-02-02\nBBB,1,2024-02-02\n",
        "factor,quantity,Valuation date\nAAA,1,2024-01-02\nBBB,1,2024-01-03\n",
        "factor,currency,amount,quantity,Ticker\nAAA,,,1,AAA US\n,USD,5,,USD\n",
        "type,currency,amount\ncash,USD,5\n",
        "type,factor,quantity,expiry\nfuture,AAA,1,2030-03-15\n",
        "type,factor,quantity,currency,amount\nasset,AAA,1,,\ncash,USD,,USD,5\n",
        "factor,Name,currency,value\nAAA,Alpha,USD,5\n,Cash at bank,USD,50\n",
        "factor,quantity,direction\nAAA,1,\nBBB,1,S\n",
        "factor,quantity,Category\nAAA,1,Asset\nBBB,-1,Liability\n",
        "Long/Short Equity Fund\nfactor,quantity\nAAA,1\n\n"
        "Short-term holdings\nfactor,quantity\nBBB,1\n",
        "factor,Name,quantity\nAAA,Total SA,100\nAAA,Total SA,100\nBBB,x,1\nBBB,y,2\nBBB,z,3\n",
        "factor,quantity,Holding Period Start\nAAA,1,2024-01-02\nAAA,2,2024-02-02\n",
    ],
)
def test_ordinary_tables_raise_nothing(tmp_path, text):
    assert not codes(run(tmp_path, text, ALL))


def test_a_term_that_labels_names_is_only_a_label(tmp_path):
    text = "factor,quantity,Long/Short\nAAA,1,Short\n"
    assert values(tmp_path, text, {"labels": "Long/Short"}) == [100]
    assert "ignored_term" in refused(tmp_path, text, {"where": {"Long/Short": "Short"}})


def test_the_day_that_the_message_offers_is_one_book(tmp_path):
    text = "Report date,factor,quantity\n28/11/2024,AAA,1\n29/11/2024,AAA,2\n"
    assert "`where: {Report date: 29/11/2024}`" in refused(
        tmp_path, text, {"labels": "Report date"}
    )
    record = run(tmp_path, text, {"where": {"Report date": "29/11/2024"}})
    assert record.results[0]["var"] == pytest.approx(normal_var(200))


def test_a_forward_start_is_not_ignored(tmp_path):
    text = "type,currency,notional,fixed_rate,frequency,maturity,side,Effective Date\n"
    text += "swap,USD,1e6,0.03,1,5,pay,2027-01-01\n"
    curve = {"type": "rate", "unit": "percent", "levels": {"Y5": 3}, "tenors": {"Y5": 5}}
    keys = {"factors": curve, "covariance": {"type": "declared", "volatilities": {"Y5": 0.0005}}}
    assert "looks like a start date" in refused(tmp_path, text, ALL, **keys)


def test_looking_for_factors_reads_no_file_that_format_1_did_not(tmp_path):
    factors = {"type": "price", "history": write_history(tmp_path / "p.csv", {"AAA": [1, 2, 3]})}
    text = "What,Currency,Value\nAAA,USD,5\n"
    assert len(run(tmp_path, text, format=1, factors=factors).inputs) == 1
    assert "{factor: What}" in refused(tmp_path, text, ALL, factors=factors)


@pytest.mark.parametrize(
    ("text", "table", "words"),
    [
        ("factor,MV (USD 000s)\nAAA,1\n", {"columns": {"value": "MV (USD 000s)"}}, "thousands"),
        (
            "factor,Value (EUR)\nAAA,1\n",
            {"columns": {"value": "Value (EUR)"}},
            "not of amounts in USD",
        ),
        (
            "factor,value,Row\nAAA,1,Net\nAAA,2,Lot\n",
            {"where": {"Row": {"not": "Lots"}}},
            "but has 'Lot'",
        ),
        (
            "Fund,factor,value\nA,AAA,1\n,BBB,2\nB,AAA,4\n",
            {"where": {"Fund": "A"}},
            "drops those rows",
        ),
    ],
)
def test_a_heading_or_a_filtered_column_can_contradict_the_entry(tmp_path, text, table, words):
    message = refused(tmp_path, text, table)
    assert words in message
    assert codes(run(tmp_path, text, table, allow=allowed_by(message))) == {"contradicted"}


def test_a_desk_that_is_absent_today_is_no_slip(tmp_path):
    text = "Desk,factor,value\nTrading A,AAA,1\nTrading C,BBB,2\n"
    assert values(tmp_path, text, {"where": {"Desk": ["Trading A", "Trading B"]}}) == [1]


def test_one_column_serves_several_keys_and_a_label_keeps_its_key_for_other_rows(tmp_path):
    text = "type,Ticker,Size,currency\nasset,AAA,2,USD\ncash,Sweep,5,USD\n"
    table = {"columns": {"factor": "Ticker", "quantity": "Size", "amount": "Size"}}
    (message,) = refused(tmp_path, text, table).splitlines()
    assert "name the column in `labels`, and keep it for the other rows" in message
    assert values(tmp_path, text, {**table, "labels": "Ticker"}) == [200, 5]


def test_a_currency_sign_is_held_to_a_default_currency(tmp_path):
    assert "is in €" in refused(tmp_path, "amount\n€100\n", {"defaults": {"currency": "USD"}})


def test_a_share_in_pence_names_the_translation(tmp_path):
    assert "{currency: {GBX: GBP}}" in refused(tmp_path, "factor,quantity,currency\nAAA,1,GBX\n")


def test_an_amount_headed_in_the_home_currency_is_not_foreign_units(tmp_path):
    factors = {"type": "fx", "quote": "indirect", "levels": {"JPY": 160}}
    keys = {"factors": factors, "covariance": {"type": "declared", "volatilities": {"JPY": 0.01}}}
    text = "Currency,Amount (USD)\nJPY,1000\nUSD,5\n"
    assert "on line 2 of" in refused(
        tmp_path, text, {"columns": {"amount": "Amount (USD)"}}, **keys
    )
    mended = values(tmp_path, text, {"columns": {"value": "Amount (USD)"}}, **keys)
    assert mended == pytest.approx([1000, 5])


def test_a_pair_is_a_price_in_its_second_currency(tmp_path):
    def keys(name):
        covariance = {"type": "declared", "volatilities": {name: 0.01}}
        return {"factors": {"type": "price", "levels": {name: 2}}, "covariance": covariance}

    assert "`currency: JPY`" in refused(tmp_path, "factor,quantity\nUSDJPY,1\n", **keys("USDJPY"))
    for name in ("EURUSD", "GOOGLE", "EUROPE"):
        assert values(tmp_path, f"factor,quantity\n{name},1\n", **keys(name)) == [2]


def test_a_title_that_where_leaves_out_still_speaks_for_its_own_rows(tmp_path):
    text = "factor,quantity\nShort Positions,\nBBB,2\nOthers,\nAAA,1\n"
    titles = ["Short Positions", "Others"]
    assert "without a sign" in refused(tmp_path, text, {"where": {"factor": {"not": titles}}})
    assert values(tmp_path, text, {"where": {"factor": "AAA"}}) == [100]
    assert values(tmp_path, text, {"where": {"quantity": 1}}) == [100]


def test_a_label_may_be_headed_by_a_year(tmp_path):
    assert values(tmp_path, "factor,quantity,2024\nAAA,1,7\n", {"labels": "2024"}) == [100]
