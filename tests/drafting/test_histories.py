"""What `init` makes of histories and registers."""

from pathlib import Path

import numpy as np
import pytest

import riskrun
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
from support import cli, codes

AAA, BBB, CCC = PRICES.values()
EUR, GBP, JPY = DOLLARS.values()
BOOK = "Ticker,Shares\nAAA,10\nBBB,20"
VAR = normal_var((1000, AAA), (1000, BBB))
CASH = "Currency,Amount\nEUR,1000\nJPY,-160000"


@pytest.mark.parametrize(
    "rates",
    [
        {"EUR": EUR, "GBP": GBP, "JPY": JPY},
        {"EUR": 1 / EUR, "GBP": 1 / GBP, "JPY": 1 / JPY},
        {"1 EUR": EUR, "1 GBP": GBP, "100 JPY": 100 * JPY},
        {"USD": EUR, "GBP": EUR / GBP, "JPY": EUR / JPY},
        {"EURUSD": EUR, "USD/JPY": 1 / JPY},
        {"AAA": AAA, "EURUSD=X": EUR, "JPY=X": 1 / JPY},
        {"EURUSD": EUR, "EURJPY": EUR / JPY},
        {"DEXUSEU": EUR, "DEXJPUS": 1 / JPY},
    ],
    ids=lambda rates: " ".join(rates),
)
def test_exchange_rates_in_any_direction(rates):
    drafted = Drafted(table(CASH), history("rates.csv", rates))
    assert drafted.values() == [-1000, 1100]
    assert drafted.var() == pytest.approx(normal_var((1100, EUR), (-1000, JPY)))


def test_a_cross_through_pairs_that_point_both_ways():
    rates = history("rates.csv", {"EURUSD": EUR, "USDJPY": 1 / JPY})
    drafted = Drafted(table("Currency,Amount\nJPY,176000"), rates, currency="EUR")
    assert drafted.var() == pytest.approx(normal_var((1000, JPY / EUR)))


def test_the_direction_of_a_bare_rate_is_asked():
    drafted = Drafted(table("Currency,Amount\nEUR,1000"), history("rates.csv", {"EUR": EUR}))
    assert "`quote: direct` if that is USD for one EUR" in drafted.said
    assert "quote" in drafted.refusal()
    assert drafted.values(**{"factors.0.quote": "direct"}) == [1100]


@pytest.mark.parametrize("rate", [EUR, 1 / EUR])
def test_booked_values_tell_the_direction(rate):
    book = table("Ticker,Shares,Currency,Value (USD)\nAAA,10,USD,1000\nBBB,20,EUR,1100")
    assert Drafted(book, prices(EUR=rate)).values() == [1000, 1100]


def test_values_in_another_currency_are_not_booked():
    book = table("Ticker,Shares,Currency,Market Value\nAAA,11,USD,1100\nBBB,20,EUR,1100")
    record = Drafted(book, prices(), euro_rates(), currency="EUR").run()
    assert [row["value"] for row in record.tables["positions"]] == pytest.approx([1000, 1000])
    assert "reconciliation" not in record.tables


def test_pence():
    files = history("prices.csv", {"AAA.L": AAA}), euro_rates()
    assert Drafted(table("Ticker,Shares,Currency\nAAA.L,100,GBX"), *files).values() == [125]
    drafted = Drafted(table("Ticker,Shares\nAAA.L,100"), *files)
    assert "pence" in drafted.said and drafted.refusal()


def test_a_long_history_gives_its_currencies():
    rows = [f"{d},AAA,GBp,{a}\n{d},BBB,USD,{b}" for d, a, b in zip(DAYS, AAA, BBB, strict=True)]
    long = table("\n".join(["Date,Symbol,Currency,Value", *rows]), "long.csv")
    assert Drafted(table(BOOK), long, euro_rates()).values() == [12.5, 1000]


def test_a_file_for_each_security():
    Path("data").mkdir()
    files = [
        history(f"data/{name}.csv", {"Open": 2 * own, "Close": own, "Adj Close": own / 2})
        for name, own in PRICES.items()
    ]
    drafted = Drafted(table(BOOK), *files)
    assert len(drafted.keys["factors"]) == 1 and drafted.var() == pytest.approx(VAR)


def test_files_that_end_on_different_days():
    files = history("a.csv", {"AAA": AAA}), history("b.csv", {"BBB": BBB[:-20]}, DAYS[:-20])
    expected = normal_var((10 * AAA[-21], AAA[:-20]), (20 * BBB[-21], BBB[:-20]))
    assert Drafted(table(BOOK), *files).var() == pytest.approx(expected)


@pytest.mark.parametrize(("title", "row"), [("14 June 2024", -11), ("2024-07-15", -1)])
def test_the_date_of_the_holdings_counts_if_the_histories_have_it(title, row):
    drafted = Drafted(table(f"Holdings as of {title},\nTicker,Shares\nAAA,10"), prices())
    assert drafted.values() == [round(10 * AAA[row], 2)]


def test_a_short_history_shortens_the_window():
    short = history("prices.csv", {"AAA": AAA[-61:], "BBB": BBB[-61:]}, DAYS[-61:])
    expected = normal_var((1000, AAA), (1000, BBB), window=60)
    assert Drafted(table(BOOK), short).var() == pytest.approx(expected)


def test_a_late_listing_follows_the_series_most_like_it():
    late = [*[None] * 200, *(CCC * walk(9, 1, 0.002))[200:]]
    drafted = Drafted(table("Ticker,Shares\nAAA,10\nNEW,50"), prices(NEW=late))
    assert drafted.keys["factors"][0]["proxy"] == {"NEW": "CCC"}
    assert codes(drafted.run()) == {"proxied"}
    assert drafted.var() == pytest.approx(normal_var((1000, AAA), (1000, CCC)), rel=0.05)


@pytest.mark.parametrize("multiple", [1, 100])
def test_returns_are_held_by_value(multiple):
    returns = {name: multiple * (own[1:] / own[:-1] - 1) for name, own in PRICES.items()}
    book = table("Ticker,Shares,Market Value\nAAA,10,1000\nBBB,20,1000")
    assert Drafted(book, history("r.csv", returns, DAYS[1:])).var() == pytest.approx(VAR)


def test_yields_make_a_curve():
    yields = history("yields.csv", {"6M": walk(1, 4), "2Y": walk(2, 5), "10Y": walk(3, 6)})
    book = table("type,currency,notional,coupon,maturity\nbond,USD,1000,0,2")
    (value,) = Drafted(book, yields).values()
    assert value == pytest.approx(1000 * np.exp(-0.1), rel=1e-4)


def test_the_treasurys_headings_make_a_par_curve():
    yields = history("rates.csv", {"6 Mo": walk(1, 4), "2 Yr": walk(2, 5), "10 Yr": walk(3, 6)})
    end = DAYS[-1].item()
    maturity = end.replace(year=end.year + 2)
    book = table(
        f"type,currency,notional,coupon,frequency,maturity\nbond,USD,1000,0.05,2,{maturity}"
    )
    assert Drafted(book, yields).values() == [1000]


def test_a_register_is_no_history():
    amounts = np.random.default_rng(1).lognormal(9, 1, 60).round(2)
    rows = [f"{day},{0.9 * x:.2f},{x}" for day, x in zip(DAYS[::5], amounts, strict=True)]
    Drafted(table("\n".join(["Date,Net,Gross", *rows])))
    record = riskrun.run("drafted.yaml", {"methods": {"type": "monte_carlo", "paths": 1000}})
    assert [row["amount"] for row in record.tables["events"]] == amounts.tolist()


def test_a_currency_that_nothing_shows_is_asked():
    drafted = Drafted(table(BOOK), prices(), currency=None)
    assert "--currency" in drafted.said and "currency" in drafted.refusal()


def test_the_command_and_then_a_run(tmp_path):
    done = cli("init", table(BOOK, "bücher.csv"), prices(), "--currency", "usd", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert cli(table(done.stdout, "book.yaml"), cwd=tmp_path).returncode == 0


def test_long_exchange_rates_do_not_make_short_prices_late():
    short = history("prices.csv", {"AAA": AAA[-61:]}, DAYS[-61:])
    drafted = Drafted(table("Ticker,Shares,Currency\nAAA,10,EUR"), short, euro_rates())
    assert drafted.var() == pytest.approx(normal_var((1100, AAA * EUR), window=60))


def test_a_bad_cell_is_named_and_not_taken_for_a_missing_series():
    file = Path(prices())
    file.write_text(file.read_text().replace(repr(float(AAA[5])), "#REF!"))
    with pytest.raises(riskrun.InputError, match=r"prices.csv:7:2: '#REF!'"):
        Drafted(table(BOOK), file.name)


def test_a_register_with_a_bad_cell_stays_a_register():
    rows = [f"{day},{10 ** (at % 3)}" for at, day in enumerate(DAYS[:20])]
    with pytest.raises(riskrun.InputError, match="no amount"):
        Drafted(table("\n".join(["Date,Gross", *rows, f"{DAYS[21]},"])))


def test_a_register_that_was_cut_off_gets_its_threshold():
    amounts = np.random.default_rng(1).lognormal(9, 1, 600).round(2)
    rows = [f"{day},{x}" for day, x in zip(DAYS, amounts[amounts > 5000], strict=False)]
    (cell,) = Drafted(table("\n".join(["Date,Loss", *rows]))).keys["losses"]
    assert cell["threshold"] == 5000


def test_exchange_rates_that_nothing_needs_raise_the_question_of_the_prices_currency():
    drafted = Drafted(table(BOOK), prices(), euro_rates())
    assert "which prices are foreign" in drafted.said and drafted.refusal()


def test_two_curves_may_share_their_terms():
    terms = {"USD": 5, "EUR": 3}
    files = [history(f"{c}.csv", {"1Y": walk(1, 1), "2Y": walk(2, y)}) for c, y in terms.items()]
    book = table("type,currency,notional,coupon,maturity\nbond,USD,1000,0,2\nbond,EUR,1000,0,2")
    expected = [round(1000 * np.exp(-0.1), 2), round(1100 * np.exp(-0.06), 2)]
    assert Drafted(book, *files, euro_rates()).values() == expected
