"""Exchange rates that are named as pairs, and names that are both a price and a currency."""

import unicodedata

import pytest

import riskrun
from history_cases import holding, normal_var, prices, said, walk
from support import figures, refusal, write_history

EURUSD, USDCAD, EURSEK = walk(251, level=1.1), walk(251, 0.01, 1, 1.3), walk(251, 0.01, 2, 11)


@pytest.fixture
def fx(tmp_path):
    def group(columns=None, **keys):
        columns = columns or {"EURUSD": EURUSD, "USDCAD": USDCAD, "EURSEK": EURSEK}
        path = write_history(tmp_path / "fx.csv", columns)
        return {"type": "fx", "quote": "pairs", "history": path, **keys}

    return group


def levels(book):
    rows = riskrun.run({**book, "reports": "factors"}).tables["factors"]
    return {row["factor"]: row["level"] for row in rows}


@pytest.mark.parametrize(
    "name",
    ["USDCAD", "usd/cad", "USD_CAD", "USDCAD=X", "CAD=X", "USDCAD Curncy", "USDCAD BGN Curncy"],
)
def test_a_name_says_the_direction(fx, name):
    book = holding(fx({"EURUSD": EURUSD, name: USDCAD}), "EUR", "CAD", currency="USD")
    assert figures(book)["var"] == pytest.approx(normal_var(EURUSD, 1 / USDCAD))


@pytest.mark.parametrize(
    "names", [None, ["CAD"], ["USDCAD", "EURUSD", "EURSEK"], {"CAD": "USDCAD"}]
)
def test_a_cross_goes_through_as_many_pairs_as_it_needs(fx, names):
    book, rate = holding(fx(names=names), "CAD", currency="SEK"), EURSEK / EURUSD / USDCAD
    assert figures(book)["var"] == pytest.approx(normal_var(rate))
    assert levels(book)["CAD"] == pytest.approx(rate[-1])


def test_a_given_level_moves_the_cross(fx):
    found = levels(holding(fx(levels={"USD/CAD": 1.25}), "CAD"))
    assert found["CAD"] == pytest.approx(1 / 1.25 / EURUSD[-1])
    covariance = {"type": "declared", "volatilities": {"CAD": 0.01, "USD": 0.01}}
    group = {"type": "fx", "quote": "pairs", "levels": {"USDCAD": 1.25, "EURUSD": 1.6}}
    assert levels(holding(group, "CAD", covariance=covariance))["CAD"] == pytest.approx(0.5)


def test_what_pairs_cannot_give_is_refused(fx):
    assert "no pair leads from NOK to EUR" in refusal(holding(fx(names=["NOK"]), "NOK"))
    assert "is not a pair" in refusal(holding(fx(levels={"USD": 1.1}), "USD"))
    twice = {"EURUSD": EURUSD, "EURUSD=X": USDCAD}
    assert "are the same pair" in refusal(holding(fx(twice), "USD"))
    assert levels(holding(fx(twice, names=["EURUSD=X"]), "USD")) == {"USD": 1 / USDCAD[-1]}


@pytest.mark.parametrize(
    ("quote", "names", "culprit"),
    [
        ("direct", {"EUR": "EURUSD", "CAD": "USDCAD"}, "USDCAD"),
        ("indirect", {"EUR": "EURUSD", "CAD": "USDCAD"}, "EURUSD"),
        ("indirect", {"SEK": "EURSEK"}, "EURSEK"),
    ],
)
def test_a_name_against_the_quote_is_grave_and_its_remedy_runs(fx, quote, names, culprit):
    book = holding(fx(quote=quote, names=names), *names, currency="USD")
    message = refusal(book)
    assert f"by its name, {culprit} is" in message
    assert "write `quote: pairs`" in message
    assert riskrun.run({**book, "allow": [{"contradicted": [culprit]}]}).results
    assert not riskrun.run({**book, "factors": fx(names=names)}).warnings


def test_six_letters_are_not_always_a_pair(fx):
    group = fx({"USD_MID": EURUSD}, quote="direct", names={"USD": "USD_MID"})
    assert not said(holding(group, "USD"), "contradicted")


def test_a_share_may_be_named_like_a_currency_that_is_held_too(fx, tmp_path):
    share = prices(write_history(tmp_path / "p.csv", {"NOK": USDCAD}))
    book = holding([fx({"NOK": EURSEK}, quote="indirect"), share], "NOK")
    assert levels(book) == {"NOK": USDCAD[-1]}
    book["positions"].append({"currency": "NOK", "value": 1e6})
    assert levels(book).keys() == {"NOK", "NOK (fx)"}
    assert figures(book)["var"] == pytest.approx(normal_var(USDCAD, 1 / EURSEK))


def test_accents_match_however_they_are_composed(tmp_path):
    whole, apart = (unicodedata.normalize(form, "Nestlé") for form in ("NFC", "NFD"))
    path = write_history(tmp_path / "p.csv", {apart: USDCAD})
    for keys in ({}, {"names": [whole], "levels": {apart: 1.3}}):
        found = figures(holding(prices(path, **keys), whole, apart))
        assert found["var"] == pytest.approx(2 * normal_var(USDCAD))
