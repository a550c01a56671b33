import numpy as np
import pandas as pd
import pytest

import riskrun
from support import ECB, codes, figures, fx_book, one_asset, refusal, result, scenario


@pytest.fixture(scope="module")
def book():
    """The log value of a unit of each currency, and today's exposures."""
    amounts = pd.Series({p["currency"]: p["amount"] for p in fx_book()["positions"]})
    rates = pd.read_csv(ECB, index_col=0).sort_index().loc[:"2023-06-30", amounts.index].tail(251)
    return -np.log(rates), amounts / rates.iloc[-1]


def test_the_third_worst_of_250_days(book):
    levels, exposures = book
    worst = np.sort(-np.expm1(levels.diff().dropna()) @ exposures)[::-1]
    row = figures(fx_book(methods="historical"))
    assert row["var"] == pytest.approx(worst[2], rel=1e-10)
    assert row["es"] == pytest.approx((worst[0] + worst[1] + worst[2] / 2) / 2.5, rel=1e-10)
    assert (row["var_se"], row["es_se"], row["paths"]) == (None, None, 250)


@pytest.mark.parametrize("scaling", ["sqrt", "overlapping"])
def test_both_scalings(book, scaling):
    levels, exposures = book
    changes = levels.diff() * np.sqrt(10) if scaling == "sqrt" else levels.diff(10)
    expected = np.quantile(-np.expm1(changes.dropna()) @ exposures, 0.95)
    method = {"type": "historical", "scaling": scaling}
    row = figures(fx_book(methods=method, horizons=10, confidence=0.95, quantile="linear"))
    assert row["var"] == pytest.approx(expected, rel=1e-10)


def test_overlapping_sums_need_a_longer_window():
    method = {"type": "historical", "scaling": "overlapping", "window": 10}
    assert "too few for overlapping" in refusal(fx_book(methods=method, horizons=10))


def test_delta_normal_in_closed_form():
    mapping = scenario(
        factors={"type": "price", "levels": {"A": 1, "B": 1}},
        positions=[{"factor": "A", "value": 300}, {"factor": "B", "value": -100}],
        covariance={
            "type": "declared",
            "volatilities": {"A": 0.01, "B": 0.04},
            "correlation": 0.375,
        },
        methods="delta_normal",
        confidence=0.975,
        horizons=4,
    )
    deviation = 2 * np.sqrt(9 + 16 - 2 * 0.375 * 12)
    row = figures(mapping)
    assert (row["var"], row["es"]) == pytest.approx((1.959964 * deviation, 2.337803 * deviation))


def test_a_method_of_one_type_may_run_twice():
    record = riskrun.run(fx_book(methods=["historical", {"type": "historical", "window": 500}]))
    assert result(record, label="historical #2")["paths"] == 500


def test_a_part_of_the_model_that_nothing_uses_is_not_estimated_but_warned_of():
    impossible = {"type": "ewma", "window": 1_000_000}
    record = riskrun.run(fx_book(methods="historical", covariance=impossible))
    assert codes(record) == {"unused_setting"}
    assert codes(riskrun.run(one_asset(methods="delta_normal", process="gbm"))) == {
        "unused_setting"
    }
    assert not riskrun.run(one_asset(process="gbm", decomposition="eigen")).warnings
    assert not riskrun.run(
        fx_book(methods="historical", covariance="ewma", reports="covariance")
    ).warnings
