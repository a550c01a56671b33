"""Hedges: against closed forms, and Rockafellar and Uryasev's programme as they wrote it."""

from typing import Literal

import numpy as np
import pytest
from scipy import optimize

import riskrun
from decision_cases import (
    COVARIANCE,
    ES,
    HELD,
    VAR,
    cash,
    currency_book,
    deviation,
    far_put,
    held,
    normal_book,
    rows_by,
    simulation,
    two_shares,
    with_plugins,
)
from riskrun_builtin.analytics.decisions.least_es import Sample
from support import codes, refusal, result, write_history

A, C = held("A", 1, id="A"), held("C", 1, id="C")
ALONE = {"A": -(COVARIANCE @ HELD)[0] / 1.0, "C": -(COVARIANCE @ HELD)[2] / 2.25}
MIX = -np.linalg.solve(COVARIANCE[::2, ::2], (COVARIANCE @ HELD)[::2])
OFFERED = [cash("CAD", 1e6, id="CAD"), cash("USD", 1e6, id="USD"), cash("NOK", 1e7, id="NOK")]


def hedges(*candidates, **keys):
    return {"type": "hedges", "candidates": list(candidates) or None, **keys}


def found(scenario):
    return rows_by(with_plugins(scenario), "hedges", "id")


def programme(losses, candidates, weights, level, bounds):
    """The least of v + Σ w u / (1 - p), where u ≥ b + m c - v and u ≥ 0."""
    count, paths = candidates.shape
    solved = optimize.linprog(
        np.concatenate([np.zeros(count), [1], weights / (1 - level)]),
        np.hstack([candidates.T, -np.ones((paths, 1)), -np.eye(paths)]),
        -losses,
        bounds=[bounds] * count + [(None, None)] + [(0, None)] * paths,
    )
    return solved.x[:count], solved.fun


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (-0.3, 0.2), (0, np.inf), (1, 2)], ids=str)
def test_weighted_outcomes_give_the_programmes_answer(bounds):
    rng = np.random.default_rng(1)
    candidates = rng.standard_t(4, (3, 300))
    losses = np.array([0.7, -0.5, 0.1]) @ candidates + rng.standard_t(4, 300)
    weights = rng.uniform(0.1, 1.9, 300)
    sample = Sample(losses, [(300, riskrun.Layout(weights))], 0.95)
    multiples, _ = programme(losses, candidates, weights / 300, 0.95, bounds)
    assert sample.least_together(candidates, *bounds) == pytest.approx(multiples, abs=1e-7)
    for own in candidates:
        (multiple,), _ = programme(losses, own[None], weights / 300, 0.95, bounds)
        assert sample.least_alone(own, *bounds, 1e-13) == pytest.approx(multiple, abs=1e-7)


@pytest.mark.parametrize("method", ["delta_normal", "delta_gamma"])
def test_under_normal_changes_the_least_es_is_the_least_variance(method):
    rows = found(normal_book(hedges(C, A), methods=method))
    assert list(rows) == ["A", "C"]
    for (name, row), axis in zip(rows.items(), np.eye(3)[::2], strict=True):
        left = deviation(HELD + ALONE[name] * axis)
        assert (row["multiple"], row["value"]) == pytest.approx((ALONE[name], 100 * ALONE[name]))
        assert (row["var"], row["es"]) == pytest.approx((VAR * left, ES * left))
        assert row["es_saved"] == pytest.approx(ES * (deviation(HELD) - left))
    rows = found(normal_book(hedges(A, C, together=True), methods=method))
    assert [row["multiple"] for row in rows.values()] == pytest.approx(MIX, rel=1e-5)
    rows = found(normal_book(hedges(A, C, together=True, bounds=[-80, 0]), methods=method))
    rest = -(COVARIANCE @ (HELD - np.array([80, 0, 0])))[2] / 2.25
    assert [row["multiple"] for row in rows.values()] == pytest.approx([-80, rest], rel=1e-5)
    assert [row["status"] for row in rows.values()] == ["at a bound", "best"]


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("method", ["historical", "filtered_historical", "parametric", "doubled"])
def test_the_figures_are_those_of_the_hedged_book_and_no_other_size_is_better(method, together):
    scenario = currency_book(hedges(*OFFERED, together=together), methods=method)
    rows = found(scenario)
    chosen = list(rows.values()) if together else [rows["CAD"]]
    sizes = {own["id"]: own["amount"] for own in OFFERED}

    def booked(multiples):
        added = [cash(r["id"], m * sizes[r["id"]]) for r, m in zip(chosen, multiples, strict=True)]
        keys = {"positions": scenario["positions"] + added, "reports": []}
        return result(with_plugins(scenario | keys))

    best = np.array([row["multiple"] for row in chosen])
    exact = booked(best)
    assert (chosen[0]["var"], chosen[0]["es"]) == pytest.approx((exact["var"], exact["es"]))
    for step in (-0.02, 0.02):
        assert booked(best + step * np.eye(len(best))[0])["es"] > exact["es"]


def test_a_search_does_not_stall_at_the_kinks_of_ranked_outcomes():
    """The plugin's ES is twice the historical one, whose least is a linear programme's."""
    more = [cash(code, 1e6, id=code) for code in ("CHF", "SEK", "AUD", "GBP")]
    report = hedges(*OFFERED, *more, together=True)
    exact, searched = (
        found(currency_book(report, methods=method))["CAD"]["es"]
        for method in ("historical", "doubled")
    )
    assert searched == pytest.approx(2 * exact, rel=1e-4)


def test_a_method_that_heeds_each_position_is_not_given_their_totals():
    class Undiversified(riskrun.Method):
        type: Literal["undiversified"] = "undiversified"

        def losses(self, run, horizon):
            gross = np.abs(run.book.position_deltas(run.market.spot).values).sum()
            return {riskrun.MARKET: riskrun.EmpiricalLosses([riskrun.Outcomes(np.full(9, gross))])}

    keys = {"methods": "undiversified", "positions": [held("A", 100), held("A", -60)]}
    record = with_plugins(normal_book(hedges(A, bounds=[5, 9]), **keys), Undiversified)
    assert record.tables["hedges"][0]["es"] == pytest.approx(165)


@pytest.mark.parametrize("together", [False, True])
def test_a_simulations_multiples_and_savings_have_true_errors(together):
    scenario = normal_book(hedges(A, C, together=together), methods=simulation(sampler="plain"))
    best, sizes, savings = dict(zip("AC", MIX, strict=True)) if together else ALONE, [], []
    for seed in range(12):
        rows = rows_by(riskrun.run(scenario, {"seed": seed}, workers=1), "hedges", "id")
        for name, row in rows.items():
            used = [rows[f]["multiple"] if f == name or together else 0 for f in "AC"]
            saved = ES * (deviation(HELD) - deviation(HELD + np.insert(used, 1, 0)))
            sizes.append((row["multiple"] - best[name]) / row["multiple_se"])
            savings.append((row["es_saved"] - saved) / row["es_saved_se"])
    assert all(0.55 < np.sqrt(np.mean(np.square(scores))) < 1.5 for scores in (sizes, savings))


def test_useless_candidates_save_nothing_on_paths_that_did_not_choose_them():
    """On the choosing paths, thirty independent candidates would seem to save something."""
    names = ["A", *(f"N{at}" for at in range(30))]
    model = {
        "factors": {"type": "price", "levels": dict.fromkeys(names, 100)},
        "covariance": {"type": "declared", "volatilities": dict.fromkeys(names, 0.01)},
        "positions": [held("A", 100)],
        "methods": simulation(2**15, sampler="plain"),
    }
    report = hedges(*(held(name, 1) for name in names[1:]), together=True)
    assert found(normal_book(report, **model))["N0"]["es_saved"] < 0


def test_a_simulation_that_shows_no_paths_is_searched():
    row = found(normal_book(hedges(A), methods="secretive"))["A"]
    assert row["multiple"] == pytest.approx(ALONE["A"], rel=0.1)
    assert (
        abs(row["es"] - ES * deviation(HELD + np.array([row["multiple"], 0, 0]))) < 4 * row["es_se"]
    )


@pytest.mark.parametrize("together", [False, True])
def test_selling_a_far_tail_that_the_paths_never_meet_is_no_free_lunch(together):
    """The put expires tomorrow, and pays on one day in seven million. On paths that miss those
    days, each one that is sold earns its premium for nothing."""
    put = far_put("B", 1e9, 95, id="put", expiry=0.004, volatility=0.16)
    report = hedges(put, together=together, bounds=[None, 0])
    row = found(two_shares(report, methods=simulation(), ageing=True))["put"]
    assert -1e-3 < row["multiple"] <= 0
    assert row["es"] == pytest.approx(row["es_before"], rel=1e-3)


@pytest.fixture
def rising(tmp_path):
    """UP gains on every day, FLAT never moves, and TWIN is twice A."""
    changes = np.random.default_rng(0).normal(0, 0.01, (2, 251))
    a, up = 100 * np.exp(np.cumsum([changes[0], 0.01 + 0.1 * changes[1]], axis=1))
    columns = {"A": a, "UP": up, "FLAT": [100] * 251, "TWIN": 2 * a}
    prices = {"type": "price", "history": write_history(tmp_path / "p.csv", columns)}
    return {"factors": prices, "positions": [held("A", 100)], "as_of": None}


@pytest.mark.parametrize("method", ["historical", "parametric"])
def test_a_hedge_without_a_best_size_or_without_risk_says_so(method, rising):
    offered, keys = [held(name, 1) for name in ("UP", "FLAT", "TWIN")], rising | {"methods": method}
    record = riskrun.run(currency_book(hedges(*offered), **keys))
    twin, flat, up = record.tables["hedges"]
    assert (twin["multiple"], twin["es"]) == pytest.approx((-50, 0), abs=1e-4)
    assert (flat["status"], flat["multiple"]) == ("no risk", 0)
    assert (up["status"], up["multiple"], up["es"]) == ("unbounded", None, None)
    assert (
        "buying 'UP'"
        in next(w for w in record.warnings if w["code"] == "unbounded_hedge")["message"]
    )
    together = riskrun.run(currency_book(hedges(*offered, together=True), **keys))
    assert {row["multiple"] for row in together.tables["hedges"]} == {None}
    bounded = riskrun.run(currency_book(hedges(*offered, bounds=[-5, 7]), **keys))
    assert rows_by(bounded, "hedges", "id")["UP"]["multiple"] == 7
    assert "unbounded_hedge" in codes(together) - codes(bounded)


@pytest.mark.parametrize("method", ["historical", "delta_normal", "parametric"])
def test_a_duplicate_is_named_and_used_only_where_bounds_need_it(method, rising):
    offered, keys = [held(name, 1) for name in ("A", "TWIN", "FLAT")], rising | {"methods": method}
    rows = found(currency_book(hedges(*offered, together=True), **keys)).values()
    assert [row["status"] for row in rows] == ["best", "repeats others", "no risk"]
    assert [row["multiple"] for row in rows] == pytest.approx([-100, 0, 0], abs=1e-3)
    rows = found(currency_book(hedges(*offered, together=True, bounds=[-20, 20]), **keys)).values()
    assert [row["multiple"] for row in rows] == pytest.approx([-20, -20, 0], abs=1e-3)


def test_the_default_candidates_are_a_unit_of_each_price_and_currency_that_is_held():
    factors = [
        {"type": "price", "currency": "USD", "levels": {"A": 50, "B": 20}},
        {"type": "fx", "quote": "direct", "levels": {"USD": 0.9}},
    ]
    volatilities = {"A": 0.02, "B": 0.02, "USD": 0.01}
    keys = {"factors": factors, "covariance": {"type": "declared", "volatilities": volatilities}}
    keys |= {
        "positions": [held("A", 1000)],
        "nav": 45_000,
        "benchmark": {"factor": "B", "weight": 1},
    }
    rows = found(normal_book(hedges(), **keys))
    # A share is bought for euros, so it carries its currency's risk, and closes the position.
    assert {name: row["multiple"] for name, row in rows.items()} == pytest.approx(
        {"A": -1000, "USD": -50_000}
    )


def test_a_candidate_with_a_shorter_history_is_judged_apart(tmp_path):
    walks = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (3, 300)).cumsum(axis=1))
    columns = {"A": walks[0], "B": walks[1], "C": [None] * 200 + [*walks[2, 200:]]}
    prices = {"type": "price", "history": write_history(tmp_path / "p.csv", columns)}
    keys = {"factors": prices, "positions": [held("A", 1000)], "as_of": None, "window": "all"}
    record = riskrun.run(currency_book(hedges(held("B", 1), held("C", 1)), **keys))
    rows = rows_by(record, "hedges", "id")
    assert rows["B"]["es_before"] == pytest.approx(result(record)["es"])
    assert rows["C"]["es_before"] != pytest.approx(result(record)["es"])
    assert [w["message"][:22] for w in record.warnings] == ["for the candidate 'C',"]


@pytest.mark.parametrize(
    ("report", "keys", "fault"),
    [
        (hedges(A, bounds=[1, -1]), {}, "1 is not below -1"),
        (hedges(A, bounds=[1]), {}, "`bounds` are two multiples"),
        (hedges(A, A), {}, "several candidates have the id A"),
        (hedges(held("D", 1)), {}, "there is no factor 'D'"),
        (hedges(), {"positions": [cash("EUR", 1)]}, "no price or currency to hedge with"),
    ],
)
def test_bad_input_is_named(report, keys, fault):
    assert fault in refusal(normal_book(report, **keys))
