import re

import numpy as np
import pytest

import riskrun
from book_cases import refused, run
from support import codes, scenario, write_history

DESKS = "id,factor,value,book\na,AAA,1e6,Cash Equities\nb,BBB,1,Rates\n"


def test_a_book_that_is_not_declared_is_grave(tmp_path):
    message = refused(tmp_path, DESKS, books=["Equity", "Rates"])
    assert "book.csv:2:1: the book 'Cash Equities'" in message
    assert "`books: [Equity, Rates, Cash Equities]`" in message
    renamed = {"translate": {"book": {"Cash Equities": "Equity"}}}
    assert not codes(run(tmp_path, DESKS, renamed, books=["Equity", "Rates"]))
    assert not codes(run(tmp_path, DESKS))


def hedge(tmp_path, second, covariance):
    rng = np.random.default_rng(1)
    changes = 0.01 * (rng.standard_normal((60, 1)) + 0.05 * rng.standard_normal((60, 2)))
    levels = 100 * np.exp(np.vstack([np.zeros(2), changes.cumsum(axis=0)]))
    history = write_history(tmp_path / "p.csv", dict(zip("AB", levels.T, strict=True)))
    mapping = scenario(
        factors={"type": "price", "history": history},
        positions=[{"factor": "A", "value": 1e6}, {"factor": "B", "value": second}],
        covariance=covariance,
        window=60,
        methods="delta_normal",
    )
    return riskrun.run(mapping), np.std(changes @ [1e6, second], ddof=1)


def test_shrinkage_that_undoes_a_hedge_gives_both_deviations(tmp_path):
    record, deviation = hedge(tmp_path, -1e6, "ledoit_wolf")
    (warning,) = record.warnings
    assert warning["code"] == "adjustment_matters"
    assert f"{deviation:,.0f} under the `sample` covariance" in warning["message"]
    shrunk = float(re.search(r"is ([\d,]+) under", warning["message"])[1].replace(",", ""))
    assert shrunk == pytest.approx(record.results[0]["var"] / 2.326348, abs=1)


@pytest.mark.parametrize(("second", "covariance"), [(1e6, "ledoit_wolf"), (-1e6, "ewma")])
def test_another_estimate_is_no_adjustment(tmp_path, second, covariance):
    assert not hedge(tmp_path, second, covariance)[0].warnings


@pytest.mark.parametrize(("sizes", "matters"), [((1, -1, -1), True), ((1, 0, 0), False)])
def test_a_repair_matters_by_the_book(sizes, matters):
    correlation = [[1], [0.9, 1], [0.9, 0.2, 1]]
    covariance = {"type": "declared", "volatilities": dict.fromkeys("ABC", 0.01)}
    mapping = scenario(
        factors={"type": "price", "levels": dict.fromkeys("ABC", 1)},
        positions=[{"factor": n, "value": 1e6 * s} for n, s in zip("ABC", sizes, strict=True)],
        covariance={**covariance, "correlation": correlation, "repair": "nearest"},
        methods="delta_normal",
    )
    assert ("adjustment_matters" in codes(riskrun.run(mapping))) == matters


def test_a_limit_on_a_book_finds_the_positions_that_have_none(tmp_path):
    text = "id,factor,value,book\na,AAA,1,Equity\nb,BBB,1e6,\nc,BBB,1,Rates\n"
    desk = {"type": "limits", "limits": {"name": "desk", "book": "Equity", "limit": 10}}
    assert "book.csv:3:1: there are limits on books, and b would" in refused(
        tmp_path, text, reports=desk
    )
    record = run(tmp_path, text, {"defaults": {"book": "Other"}}, reports=desk)
    assert [row["book"] for row in record.tables["books_without_limits"]] == ["Other", "Rates"]
    whole = run(tmp_path, text, reports={"type": "limits", "limits": {"name": "all", "limit": 1e9}})
    assert (list(whole.tables), whole.warnings) == (["limits"], [])


def test_stress_lists_the_factors_that_a_shock_leaves_still(tmp_path):
    shocks = {"one": {"aaa": -0.1}, "both": {"AAA": -0.1, "BBB": 0}}
    record = run(tmp_path, DESKS, reports={"type": "stress", "shocks": shocks})
    assert record.tables["stress_unmoved"] == [{"name": "one", "count": 1, "factors": "BBB"}]
