import numpy as np
import pandas as pd
import pytest

import riskrun
from support import ECB, ECB_FACTORS, figures, fx_book, refusal, scenario, write_history

Z = 2.3263478740408408


@pytest.fixture(scope="module")
def rates():
    table = pd.read_csv(ECB, index_col=0, parse_dates=True).sort_index()
    return table.loc[:"2023-06-30"].tail(251).assign(EUR=1.0)


@pytest.mark.parametrize("home", ["EUR", "USD", "JPY"])
def test_a_book_in_any_currency_from_euro_rates(rates, home):
    amounts = pd.Series({"EUR": 2e6, "USD": -1e6, "GBP": 3e6, "JPY": 1e8})
    values = rates[amounts.index].rdiv(rates[home], axis=0)
    exposures = amounts * values.iloc[-1]
    expected = Z * np.sqrt(exposures @ np.log(values).diff().cov() @ exposures)
    mapping = fx_book(
        currency=home,
        factors=ECB_FACTORS | {"against": "EUR"},
        positions=[{"currency": code.lower(), "amount": a} for code, a in amounts.items()],
        methods="delta_normal",
    )
    assert figures(mapping)["var"] == pytest.approx(expected, rel=1e-10)


def test_euro_rates_never_pass_as_dollar_rates():
    message = refusal(fx_book(currency="USD"))
    assert "include USD, the scenario's own currency" in message
    assert "`against`" in message


def levels_of(mapping):
    record = riskrun.run({**mapping, "methods": "delta_normal", "reports": "factors"})
    return {row["factor"]: row["level"] for row in record.tables["factors"]}


@pytest.mark.parametrize(
    "keys",
    [
        {"quote": "direct", "levels": {"USD": 0.8}},
        {"quote": "indirect", "levels": {"usd": 1.25}},
        {"quote": "indirect", "against": "GBP", "levels": {"USD": 1.5, "EUR": 1.2}},
        {"quote": "direct", "against": "USD", "levels": {"EUR": 1.25}},
    ],
)
def test_every_quote_gives_the_value_of_one_foreign_unit(keys):
    mapping = scenario(
        factors={"type": "fx", **keys},
        positions={"currency": "USD", "amount": 1},
        covariance={"type": "declared", "volatilities": {"USD": 0.01}},
    )
    assert levels_of(mapping) == {"USD": pytest.approx(0.8)}


def test_names_rename_scale_multiplies_and_levels_win(tmp_path):
    history = write_history(tmp_path / "h.csv", {"x": [100, 110, 105], "y": [7, 8, 9]})
    keys = {"names": {"A": "x", "B": "y"}, "scale": 0.01, "levels": {"B": 500}}
    mapping = scenario(
        factors={"type": "price", "history": history, **keys},
        positions={"factor": "A", "quantity": 1},
        window="all",
    )
    assert levels_of(mapping) == pytest.approx({"A": 1.05, "B": 5})


def test_every_unknown_name_is_told_with_the_nearest():
    positions = [{"currency": "USDD", "amount": 1}, {"factor": "ACME", "value": 1}]
    first, second = refusal(fx_book(positions=positions)).splitlines()
    assert "no exchange rate for USDD" in first
    assert "did you mean 'USD'?" in first
    assert "no factor 'ACME'" in second


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ([{"type": "price", "levels": {"A": 1}}] * 2, "an earlier group also has the factor A"),
        ({"type": "price", "levels": {"A": 0}}, "set `change: absolute`"),
        ({"type": "price", "levels": {"A": 1}, "currency": "USD"}, "no exchange rate for USD"),
        ({"type": "price", "levels": {"A": 1}, "currency": "GBp"}, "hundredths"),
        ({"type": "price"}, "add `history` or `levels`"),
        ({"type": "fx", "levels": {"USD": 1}}, "`quote` is missing"),
        ({"type": "price", "history": "nowhere.csv"}, "there is no file nowhere.csv"),
    ],
)
def test_faulty_groups(factors, message):
    assert message in refusal(scenario(factors=factors, positions={"factor": "A", "value": 1}))


def test_a_long_table_of_one_pair_names_its_home_currency_without_quoting_it(tmp_path):
    rows = [f"USD,EUR,2024-01-0{day},{rate}" for day, rate in ((2, 1.2), (3, 1.3), (4, 1.25))]
    (tmp_path / "h.csv").write_text("\n".join(["currency,per,date,rate", *rows]))
    mapping = scenario(
        factors={"type": "fx", "quote": "indirect", "history": str(tmp_path / "h.csv")},
        positions={"currency": "USD", "amount": 1},
        window="all",
    )
    assert levels_of(mapping) == {"USD": 0.8}


def test_listing_names_does_not_let_euro_rates_pass_either():
    assert "`against`" in refusal(fx_book(currency="USD", factors=ECB_FACTORS | {"names": "JPY"}))


@pytest.fixture
def crossed(tmp_path):
    """A dollar in a sterling book, from euro quotes with a blank for sterling."""
    columns = {"USD": [0.8, 0.9, 0.8, 0.7], "GBP": [1.2, None, 1.1, 1.25]}
    factors = {"type": "fx", "quote": "direct", "against": "EUR"}
    return scenario(
        currency="GBP",
        factors=factors | {"history": write_history(tmp_path / "h.csv", columns)},
        positions={"currency": "USD", "amount": 1},
        window="all",
        methods="delta_normal",
    )


def test_a_blank_in_either_series_of_a_cross_follows_gaps(crossed):
    record = riskrun.run(crossed)
    cross = np.array([0.8, 0.9, 0.8, 0.7]) / [1.2, 1.2, 1.1, 1.25]
    expected = Z * cross[-1] * np.diff(np.log(cross)).std(ddof=1)
    assert record.results[0]["var"] == pytest.approx(expected)
    assert [warning["code"] for warning in record.warnings] == ["gaps_filled"]
    assert "USD (crossed through GBP) is blank on 2024-01-02" in refusal(crossed, {"gaps": "error"})


def test_a_level_for_one_series_of_a_cross_moves_it(crossed):
    crossed["factors"]["levels"] = {"GBP": 1.4}
    assert levels_of(crossed) == {"USD": pytest.approx(0.5)}


def test_a_name_in_another_case_is_the_same_factor(tmp_path):
    mapping = scenario(
        factors={"type": "price", "history": write_history(tmp_path / "h.csv", {"A": [5, 6, 5]})},
        positions=[{"factor": "a", "value": 1}, {"factor": "A", "value": 1}],
        covariance={"type": "declared", "volatilities": {"a": 0.01}},
        process={"type": "gbm", "scheme": "euler", "drift": {"a": -0.1}},
    )
    assert figures(mapping)["var"] == pytest.approx(2 * (0.1 + 0.01 * Z), rel=1e-4)


def test_a_level_in_another_unit_than_the_history_gets_a_warning():
    record = riskrun.run(fx_book(factors=ECB_FACTORS | {"levels": {"JPY": 1.57}}))
    assert "JPY has a level of" in record.warnings[0]["message"]
