import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from daily_cases import currencies, ecb, log_changes, values
from support import codes, refusal, scenario

BOND = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0, "frequency": 1}
PUT = {"type": "option", "factor": "A", "right": "put", "strike": 100, "expiry": 1, "rate": 0}
VOLATILITIES = {"A": 0.01, "OIL": 2, "VOL": 0.05, "R2": 0.0005, "R5": 0.0005, "BBB": 0.0003}


def put(spot=100, volatility=0.2):
    d1 = np.log(spot / 100) / volatility + volatility / 2
    return 100 * norm.cdf(volatility - d1) - spot * norm.cdf(-d1)


def bonds(r2=0.02, r5=0.03, spread=0.01):
    return 100 * (np.exp(-2 * r2) + np.exp(-5 * (r5 + spread)))


def desk(shock, oil_class=None, **keys):
    oil = {"type": "price", "change": "absolute", "levels": {"OIL": 70}, "risk_class": oil_class}
    return scenario(
        factors=[
            {"type": "price", "levels": {"A": 100}},
            oil,
            {"type": "volatility", "unit": "percent", "levels": {"VOL": 20}},
            {
                "type": "rate",
                "unit": "percent",
                "tenors": {"R2": 2, "R5": 5},
                "levels": {"R2": 2, "R5": 3},
            },
            {"type": "spread", "unit": "bp", "levels": {"BBB": 100}},
        ],
        positions=[
            {**PUT, "quantity": -1, "volatility": "VOL"},
            {"type": "future", "factor": "OIL", "quantity": 1, "multiplier": 1},
            {**BOND, "maturity": 2},
            {**BOND, "maturity": 5, "spread_factor": "BBB"},
        ],
        covariance={"type": "declared", "volatilities": VOLATILITIES, "correlation": 0.3},
        methods="delta_normal",
        reports={"type": "stress", "shocks": {"s": shock}, **keys},
    )


@pytest.mark.parametrize(
    ("shock", "loss"),
    [
        ({"A": "-10%"}, put(90) - put()),
        ({"A": "-0.1"}, put(90) - put()),
        ({"VOL": "20pt"}, put(volatility=0.4) - put()),
        ({"VOL": "-150 bps"}, put(volatility=0.185) - put()),
        ({"VOL": "+20%"}, put(volatility=0.24) - put()),
        ({"OIL": "-10%"}, 7),
        ({"OIL": -10}, 10),
        ({"R5": "25bp"}, bonds() - bonds(r5=0.0325)),
        ({"BBB": "50%"}, bonds() - bonds(spread=0.015)),
        ({"class:equity": -0.1}, put(90) - put() + 7),
        ({"A": "-5%", "Class: Equity": "-10%"}, put(95) - put() + 7),
        ({"class:credit": "1pt"}, bonds() - bonds(spread=0.02)),
        ({"class:rates": 0.01}, bonds() - bonds(0.03, 0.04)),
        ({"R2": 0, "curve:eur": "100bp", "class:rates": "5pt"}, bonds() - bonds(r5=0.04)),
    ],
)
def test_units_classes_and_curves(shock, loss):
    record = riskrun.run(desk(shock))
    assert record.tables["stress"][0]["loss"] == approx(loss)
    assert not {"large_shock", "ambiguous_shock"} & set(codes(record))


def test_a_group_may_have_a_class_of_its_own():
    record = riskrun.run(desk({"class:commodity": -0.5, "curve:EUR": 0}, "commodity"))
    assert record.tables["stress"][0]["loss"] == approx(35)
    assert record.tables["stress_unmoved"][0]["factors"] == "A, VOL, BBB"


def test_a_class_that_the_book_does_not_hold_today_is_idle():
    book = currencies(
        methods="delta_normal", reports={"type": "stress", "shocks": {"s": {"class:fx": -0.1}}}
    )
    record = riskrun.run(book | {"positions": [{"currency": "EUR", "amount": 1}]})
    assert "No position depends on class:fx" in " ".join(str(record).split())


@pytest.mark.parametrize(
    ("shock", "code", "words"),
    [
        ({"VOL": 0.2}, "ambiguous_shock", "from 20% to 24%; write 20pt to add points, or 20%"),
        ({"class:volatility": 0.2}, "ambiguous_shock", "from 20% to 24%"),
        ({"curve:EUR": "1%"}, "ambiguous_shock", "from 2% to 2.02%; write 1pt"),
        ({"R2": "25pt"}, "large_shock", "by 25 percentage points"),
        ({"class:volatility": "250pt"}, "large_shock", "from 20.00% to 270.00%"),
    ],
)
def test_a_shock_that_may_be_misread_says_what_it_did(shock, code, words):
    (warning,) = [one for one in riskrun.run(desk(shock)).warnings if one["code"] == code]
    assert words in warning["message"]


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ({"A": "20pt"}, "`pt` is for a rate, a spread or a volatility"),
        ({"A": "ten"}, "'ten' is not a shock"),
        ({"A": "nan"}, "is not a shock"),
        ({"A": True}, "is not a shock"),
        ({"A": "-120%"}, "cannot fall by 120%"),
        ({"class:equity": -20, "A": 0}, "OIL cannot fall by 2000%"),
        ({"VOL": "-20pt"}, "VOL is 20.00% today"),
        ({"R2": "200pt"}, "cannot move by 200 percentage points"),
        ({"class:equities": -0.1}, "did you mean 'equity'"),
        ({"class:fx": -0.1}, "no factor is of the class 'fx'"),
        ({"curve:USD": 0.01}, "there is no curve 'USD'"),
        ({"curve:EUR": 0.01, "curve:eur": 0.02}, "shocked twice"),
    ],
)
def test_bad_shocks_are_refused(shock, words):
    assert words in refusal(desk(shock))


def propagating(shock):
    report = {"type": "stress", "shocks": {"s": shock}, "propagate": True}
    return currencies(methods="delta_normal", reports=report)


def test_a_propagated_shock_is_the_regression_on_the_named_factors():
    _, levels = ecb("2023-06-30")
    changes = log_changes(levels)[-250:]
    changes -= changes.mean(axis=0)
    betas = np.linalg.lstsq(changes[:, [0, 3]], changes, rcond=None)[0]
    record = riskrun.run(propagating({"CHF": "5%", "USD": "-10%"}))
    exact = -np.expm1(np.log([1.05, 0.9]) @ betas) @ values(levels[-1])
    assert record.tables["stress"][0]["loss"] == approx(exact)
    assert "stress_unmoved" not in record.tables


def test_what_cannot_be_propagated_is_refused():
    assert "list it under its group's `names`" in refusal(propagating({"NOK": -0.1}))
    assert "a fall of 100%" in refusal(propagating({"USD": "-100%"}))
    assert "nothing to propagate" in refusal(propagating({"USD": 0}), {"reports.shocks": {}})


@pytest.mark.parametrize(("second", "is_outside"), [(-0.1, False), (-0.3, True)])
def test_twins_propagate_the_mean_of_their_shocks(second, is_outside):
    matrix = 1e-4 * np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    book = scenario(
        factors={"type": "price", "levels": dict.fromkeys("ABC", 1)},
        positions=[{"factor": "C", "value": 1}],
        covariance={"type": "declared", "names": list("ABC"), "matrix": matrix.tolist()},
        methods="delta_normal",
        reports={"type": "stress", "propagate": True, "shocks": {"s": {"A": -0.1, "B": second}}},
    )
    record = riskrun.run(book)
    assert record.tables["stress"][0]["loss"] == approx(1 - (0.9 * (1 + second)) ** 0.25)
    assert ("shock_outside_model" in codes(record)) == is_outside


def test_each_shocked_level_stands_beside_todays():
    record = riskrun.run(desk({"VOL": 0.2, "curve:EUR": "25bp", "OIL": "-10%"}))
    levels = {r["factor"]: (r["level"], r["shocked"]) for r in record.tables["stress_levels"]}
    exact = {"OIL": (70, 63), "VOL": (0.2, 0.24), "R2": (0.02, 0.0225), "R5": (0.03, 0.0325)}
    assert levels == {name: approx(pair) for name, pair in exact.items()}
    said = " ".join(str(record).split())
    assert "VOL 0.2 0.24 +20% +4" in said
    assert "R2 0.02 0.0225 +25 bp" in said


def firm(by, **keys):
    held = [("Rates", "Swaps", 100), ("Rates", "Bonds", -30), ("Equity", None, 500)]
    return scenario(
        factors={"type": "price", "levels": {"A": 1}},
        positions=[
            {"factor": "A", "value": value, "book": book, "labels": {"desk": desk}}
            for desk, book, value in held
        ],
        covariance={"type": "declared", "volatilities": {"A": 0.01}},
        methods="delta_normal",
        reports={"type": "stress", "shocks": {"s": {"A": "-10%"}}, "by": by},
        **keys,
    )


def test_the_loss_by_book_by_label_and_by_node():
    def split(by, **keys):
        return {r["group"]: r["loss"] for r in riskrun.run(firm(by, **keys)).tables["stress_by"]}

    assert split("book") == approx({"Swaps": 10, "Bonds": -3, "(no book)": 50})
    assert split("Desk") == approx({"Rates": 7, "Equity": 50})
    nodes = {"total": 57, "Rates": 7, "Rates/Swaps": 10, "Rates/Bonds": -3, "Equity": 50}
    nodes["Equity/(no book)"] = 50
    assert split("hierarchy", hierarchy=["desk", "book"]) == approx(nodes)
    assert "\n    Swaps" in str(riskrun.run(firm("hierarchy", hierarchy=["desk", "book"])))
    assert "did you mean 'desk'" in refusal(firm("desks"))
    assert "has no `hierarchy`" in refusal(firm("hierarchy"))
    assert "no loss to split" in refusal(firm("book"), {"reports.shocks": {}})


def test_a_long_list_shows_what_matters_even_if_no_curve_fits_a_quote_alone():
    terms = {f"{years}Y": 4 for years in range(1, 21)}
    volatilities = {f"EUR {term}": 0.0005 for term in terms}
    curve = {"type": "rate", "quotes": "par", "unit": "percent", "tenors": "auto", "levels": terms}
    book = scenario(
        as_of="2023-05-12",
        factors=curve,
        positions=[{**BOND, "maturity": 20}],
        covariance={"type": "declared", "volatilities": volatilities, "correlation": 1},
        methods="delta_normal",
        reports={"type": "stress", "propagate": True, "shocks": {"s": {"EUR 1Y": "20pt"}}},
    )
    record = riskrun.run(book)
    assert [row["shocked"] for row in record.tables["stress_levels"]] == approx([0.24] * 20)
    said = " ".join(str(record).split())
    assert "EUR 20Y 0.04 0.24 +2,000 bp" in said
    assert "The record has 4 more" in said
