"""What goes wrong in the files of a nightly job."""

import numpy as np
import pandas as pd
import pytest

import riskrun
from support import codes, fx_book, one_asset, refusal, scenario

DAYS = pd.bdate_range(end="2023-06-30", periods=260)
FRAUD = {
    "name": "fraud",
    "type": "compound_poisson",
    "rate": 3,
    "severity": {"type": "gamma", "shape": 2, "scale": 100},
}


def test_a_split_in_the_quoted_close_changes_no_earlier_var():
    adjusted = 50 * np.exp(np.random.default_rng(1).normal(0, 0.01, 260).cumsum())
    quoted = adjusted * np.where(np.arange(260) < 240, 10, 1)
    columns = {"date": DAYS, "ticker": ["A"] * 260, "adjusted": adjusted, "close": quoted}

    def past_vars(**keys):
        history = {"path": pd.DataFrame(columns), "value_column": "adjusted"}
        mapping = scenario(
            factors={"type": "price", "history": history, **keys},
            positions={"factor": "A", "quantity": 100},
            window=100,
            methods="delta_normal",
            reports={"type": "backtest", "days": 50},
        )
        return [day["var"] for day in riskrun.run(mapping).tables["backtest_days"]]

    assert past_vars(level_column="close") == pytest.approx(past_vars())


@pytest.mark.parametrize(("book", "warned"), [("treasury", True), ("Tresury", True), ("FX", False)])
def test_a_book_that_looks_like_another(book, warned):
    limits = {"type": "limits", "limits": {"name": "t", "book": "Treasury", "limit": 1}}
    position = {"factor": "A", "value": 1e6, "book": book}
    record = riskrun.run(one_asset(positions=position, books="Treasury", reports=limits))
    assert ("suspect_book" in codes(record)) == warned


def test_a_flat_book_has_no_exceptions():
    amounts = [1_234_567.89, 7_654_321.12, -8_888_889.01]
    positions = [{"currency": "USD", "amount": amount} for amount in amounts]
    record = riskrun.run(fx_book(positions=positions, methods="historical", reports="backtest"))
    assert record.tables["backtest"][0]["exceptions"] == 0


def reported(report="backtest", days=DAYS, var=1000.0):
    table = pd.DataFrame({"date": days, "var": var, "pnl": 10.0})
    return fx_book(methods="delta_normal", reports={"type": report, "reported": table})


def test_a_reported_var_whose_sign_flips_is_refused():
    assert "negative on 3 of the days" in refusal(reported(var=[1000.0] * 257 + [-1000.0] * 3))


def test_a_hole_in_the_reported_days_gets_a_warning():
    assert not riskrun.run(reported()).warnings
    days = pd.bdate_range(end="2023-06-30", periods=300).delete(range(100, 140))
    assert codes(riskrun.run(reported(days=days))) == {"stale_reported"}


def test_each_item_of_the_capital_names_its_own_source():
    mapping = reported("capital") | {"losses": FRAUD, "methods": ["delta_normal", "fft"]}
    sources = {row["item"]: row["method"] for row in riskrun.run(mapping).tables["capital"]}
    assert [sources[item] for item in ("var_10d", "stressed_var_10d", "event_losses")] == [
        "reported",
        "delta_normal",
        "fft",
    ]


def test_a_limit_on_a_cell_takes_the_first_method_that_measures_it():
    limits = {"type": "limits", "limits": {"name": "f", "scope": "fraud", "limit": 1e9}}
    record = riskrun.run(one_asset(losses=FRAUD, methods=["delta_normal", "fft"], reports=limits))
    assert record.tables["limits"][0]["method"] == "fft"


def test_a_shock_in_basis_points_is_refused():
    mapping = one_asset(reports={"type": "stress", "shocks": {"up": {"R": 100}}})
    mapping["factors"] = [mapping["factors"], {"type": "rate", "unit": "bp", "levels": {"R": 300}}]
    mapping["covariance"]["volatilities"]["R"] = 0.0005
    assert "R cannot move by 10000 percentage points" in refusal(mapping)
