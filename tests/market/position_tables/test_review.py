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
        ("factor,quantity,strike\nAAA,1,90\n", "ignored_term", "'90' under 'strike' is no key of"),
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
