"""Trades: against the scenario with the trade booked, and against closed forms."""

from typing import Literal

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskrun
from decision_cases import (
    CURRENCIES,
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
from plugin_kinds import Power
from support import SCENARIOS, codes, refusal, result, write_history

DEAL = [cash("USD", 4e6, "x"), cash("NOK", 3e7, "new")]


def what_if(**trades):
    return {"type": "what_if", "trades": trades}


def limits(*limits):
    return {"type": "limits", "limits": list(limits)}


def figures(scenario):
    return rows_by(with_plugins(scenario, Power), "what_if", "name", "node")


@pytest.mark.parametrize(
    "method",
    [
        "historical",
        "filtered_historical",
        "delta_normal",
        "delta_gamma",
        {"type": "parametric", "distribution": "cornish_fisher"},
        "doubled",
    ],
    ids=str,
)
def test_each_figure_is_that_of_the_scenario_with_the_trade_booked(method):
    keys = {"methods": method, "horizons": 5, "confidence": 0.975}
    report = what_if(deal=DEAL) | {"horizon": 5, "confidence": 0.975}
    found = figures(currency_book(report, methods=method))
    assert list(found) == [("deal", "total"), ("deal", "x"), ("deal", "new")]
    for (_, node), row in found.items():
        for when, positions in (("before", CURRENCIES), ("after", CURRENCIES + DEAL)):
            own = [p for p in positions if node in ("total", p["book"])]
            alone = currency_book(positions=own, **keys)
            exact = result(with_plugins(alone)) if own else {"var": 0, "es": 0}
            assert (row[when], row[f"es_{when}"]) == pytest.approx((exact["var"], exact["es"]))
        assert row["change"] == row["after"] - row["before"]


@pytest.mark.parametrize("process", ["gbm", "garch", {"type": "student_t", "dof": 5}], ids=str)
def test_a_simulation_uses_the_same_random_numbers_and_keeps_its_own_figures(process):
    keys = {"methods": simulation(sampler="plain"), "process": process}
    record = riskrun.run(currency_book(what_if(known=DEAL[0], new=DEAL), **keys))
    found = rows_by(record, "what_if", "name", "node")
    assert record.results == riskrun.run(currency_book(**keys)).results
    assert found["known", "total"]["before"] == result(record)["var"]
    for name, trade in (("known", DEAL[:1]), ("new", DEAL)):
        booked = result(riskrun.run(currency_book(positions=CURRENCIES + trade, **keys)))
        assert found[name, "total"]["after"] == pytest.approx(booked["var"])


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
def test_the_errors_of_the_changes_are_true(sampler):
    trades = {"small": held("C", 2, "x"), "large": held("B", -40, "y")}
    exact = {
        ("small", "total"): deviation(HELD + np.array([0, 0, 2])) - deviation(HELD),
        ("small", "x"): deviation(np.array([100, 0, 2])) - 100,
        ("large", "total"): deviation(HELD - np.array([0, 40, 0])) - deviation(HELD),
        ("large", "y"): -80,
    }
    scenario = normal_book(what_if(**trades), methods=simulation(10_000, sampler=sampler))
    runs = [riskrun.run(scenario, {"seed": seed}, workers=1) for seed in range(20)]
    tables = [rows_by(record, "what_if", "name", "node") for record in runs]
    for key, unit in (("change", VAR), ("es_change", ES)):
        scores = [
            (table[at][key] - unit * change) / table[at][f"{key}_se"]
            for table in tables
            for at, change in exact.items()
        ]
        assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_long_run_is_summarised_and_no_digit_depends_on_the_workers(monkeypatch):
    scenario = normal_book(what_if(sell=held("B", -10, "y")), methods=simulation(60_000))
    kept = riskrun.run(scenario, workers=1).tables["what_if"]
    monkeypatch.setattr("riskrun_builtin.analytics.decisions.paired._KEPT_OUTCOMES", 1)
    one, two = (riskrun.run(scenario, workers=count).tables["what_if"] for count in (1, 2))
    assert one == two
    for row, whole in zip(one, kept, strict=True):
        assert (row["after"], row["es_after"]) == pytest.approx((whole["after"], whole["es_after"]))
        assert row["change_se"] == pytest.approx(whole["change_se"], rel=0.3)


def test_a_precision_holds_after_the_trade_too():
    method = {"type": "monte_carlo", "precision": 0.002}
    found = figures(normal_book(what_if(turn=held("B", -150, "y")), methods=method))
    row = found["turn", "total"]
    assert row["after_se"] < 0.002 * row["after"]
    assert abs(row["after"] - VAR * deviation(np.array([100, -100, 0]))) < 4 * row["after_se"]


def test_a_simulation_that_shows_no_paths_has_an_error_of_the_change_too():
    row = figures(normal_book(what_if(more=held("A", 5)), methods="secretive"))["more", "total"]
    exact = VAR * (deviation(HELD + np.array([5, 0, 0])) - deviation(HELD))
    assert abs(row["change"] - exact) < 3 * row["change_se"] < 1.5 * row["before_se"]


def es_with_written_puts(count, strike):
    def excess(at):
        def given(z):
            put = count * max(strike - 100 * np.exp(0.01 * z), 0)
            d = np.log(max(1 - (at - put) / 1e6, 1e-300)) / 0.01
            mean = (1e6 + put - at) * stats.norm.cdf(d) - 1e6 * np.exp(5e-5) * stats.norm.cdf(
                d - 0.01
            )
            return mean * stats.norm.pdf(z)

        edge = np.log(strike / 100) / 0.01
        return integrate.quad(given, -9, edge)[0] + given(0) * np.sqrt(2 * np.pi) * stats.norm.sf(
            edge
        )

    return optimize.minimize_scalar(lambda at: at + excess(at) / 0.01, bounds=(2e4, 3e4)).fun


def test_a_tail_that_the_book_lacks_is_found_or_else_named():
    report = what_if(write=far_put("B", -1e10, 95))
    row = figures(two_shares(report, methods=simulation()))["write", "total"]
    exact = es_with_written_puts(1e10, 95)
    assert exact > 1.5 * row["es_before"]
    assert abs(row["es_after"] - exact) < 4 * row["es_after_se"] < 0.02 * exact
    (warning,) = riskrun.run(two_shares(report, methods=simulation(sampler="plain"))).warnings
    assert warning["code"] == "missed_tail"
    assert warning["message"].startswith("after the trade 'write'")


def test_nodes_old_and_new_from_a_table_with_a_plugins_instrument(tmp_path):
    def placed(position, desk):
        return position | {"labels": {"desk": desk}}

    table = tmp_path / "trade.csv"
    table.write_text("type,factor,size,desk,book\npower,C,0.1,Rates,z\n")
    positions = [placed(held("A", 100, "x"), "Rates"), placed(held("B", 50, "y"), "FX")]
    report = what_if(square={"path": str(table), "labels": ["desk"]})
    found = figures(normal_book(report, positions=positions, hierarchy=["desk", "book"]))
    assert [node for _, node in found] == ["total", "Rates", "Rates/z"]
    assert [row["before"] for row in found.values()] == pytest.approx(
        [VAR * deviation(HELD), VAR * 100, 0]
    )
    assert found["square", "Rates"]["after"] == pytest.approx(
        VAR * deviation(np.array([100, 0, 20]))
    )


def test_an_empty_book_takes_its_first_trade():
    scenario = normal_book(what_if(first=held("B", 50, "y")), positions=[], books=["y"])
    row = figures(scenario | {"methods": simulation()})["first", "y"]
    assert row["before"] == 0
    assert abs(row["change"] - VAR * 100) < 4 * row["change_se"]


@pytest.fixture
def young_share(tmp_path):
    """A is held. B has as long a history, and C starts later and ends a day after them."""
    walks = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (3, 301)).cumsum(axis=1))
    columns = {"A": [*walks[0, :-1], None], "B": [*walks[1, :-1], None]}
    history = write_history(tmp_path / "p.csv", columns | {"C": [None] * 200 + [*walks[2, 200:]]})
    keys = {"factors": {"type": "price", "history": history}, "positions": [held("A", 1000)]}
    return currency_book(what_if(b=held("B", 10), c=held("C", 0)), **keys, as_of=None)


def test_a_shorter_history_is_told_and_touches_no_other_trade(young_share):
    record = riskrun.run(young_share | {"window": "all"})
    found = rows_by(record, "what_if", "name")
    assert found["b"]["before"] == pytest.approx(result(record)["var"])
    short = result(riskrun.run(young_share | {"window": 99, "reports": []}))
    assert (found["c"]["before"], found["c"]["change"]) == pytest.approx((short["var"], 0))
    (warning,) = record.warnings
    assert warning["code"] == "before_differs"
    assert "the trade 'c'" in warning["message"] and "loses 200 of its dates" in warning["message"]


def test_in_a_book_without_factors_too_no_history_shortens_another(young_share):
    idle = young_share | {"window": "all", "positions": [cash("EUR", 1)], "confidence": 0.9}
    idle["as_of"] = riskrun.run(young_share | {"reports": []}).scenario["as_of"]
    offered = [held("B", 1, id="B"), held("C", 1, id="C")]
    hedges = {"type": "hedges", "candidates": offered, "bounds": [10, 20]}
    record = riskrun.run(idle | {"reports": [*idle["reports"], hedges]})
    booked = result(riskrun.run(idle | {"positions": [held("B", 10)], "reports": []}))["var"]
    assert rows_by(record, "what_if", "name")["b"]["after"] == pytest.approx(booked)
    assert rows_by(record, "hedges", "id")["B"]["var"] == pytest.approx(booked)


def test_a_limit_that_looks_further_back_than_the_report_is_as_when_booked(young_share):
    long = limits({"name": "all", "limit": 1e9}, {"name": "x", "book": "x", "limit": 1e9})
    long["method"] = {"type": "historical", "window": "all"}
    book, trades = [held("A", 1000, "x")], {"b": held("B", 900, "y"), "c": held("C", 1, "y")}
    scenario = young_share | {"window": 50, "confidence": 0.9, "positions": book}
    record = riskrun.run(scenario | {"reports": [long, what_if(**trades)]})
    found = rows_by(record, "what_if_limits", "name", "limit")
    (differs,) = (w["message"] for w in record.warnings if w["code"] == "before_differs")
    assert "the trade 'c'" in differs
    for name, trade in trades.items():
        keys = {"positions": [*book, trade], "as_of": record.scenario["as_of"], "reports": [long]}
        for row in riskrun.run(scenario | keys).tables["limits"]:
            assert found[name, row["name"]]["value"] == pytest.approx(row["value"])


def test_one_trades_holiday_does_not_move_anothers_stress_episode(tmp_path):
    """C has no price on the episode's last day, which is long before the window."""
    walks = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, (3, 101)).cumsum(axis=1))
    dates = np.busday_offset("2023-01-02", np.arange(101))
    columns = {"A": walks[0], "B": walks[1], "C": [*walks[2, :9], None, *walks[2, 10:]]}
    history = write_history(tmp_path / "p.csv", columns, dates=dates)
    stress = {"type": "stress", "episodes": {"old": [str(dates[2]), str(dates[9])]}}
    limit = limits({"name": "old", "measure": "stress_loss", "stress": "old", "limit": 1e9})
    keys = {"factors": {"type": "price", "history": history}, "positions": [held("A", 10)]}
    reports = stress, limit, what_if(b=held("B", 20), c=held("C", 1))
    record = riskrun.run(currency_book(*reports, **keys, as_of=None, window=50, gaps="drop"))
    loss = [10, 20] * walks[:2, -1] @ (1 - walks[:2, 9] / walks[:2, 2])
    assert rows_by(record, "what_if_limits", "name")["b"]["value"] == pytest.approx(loss)


def test_a_history_that_is_too_short_is_laid_at_its_trade(young_share):
    assert "with the trade 'c', the window needs 250 changes" in refusal(young_share)


def test_a_shrinkage_that_a_new_factor_alters_is_told():
    keys = {"methods": "delta_normal", "covariance": "ledoit_wolf"}
    assert "before_differs" in codes(riskrun.run(currency_book(what_if(deal=DEAL), **keys)))


@pytest.mark.parametrize(
    ("trade", "keys", "fault"),
    [
        (held("D", 1), {}, "there is no factor 'D'"),
        (held("A", 1, "xx"), {"books": ["x", "y"]}, "the book 'xx' holds 1 of the positions"),
        (held("C", 1, booked_value=1e4), {}, "a ratio of 100"),
        (held("C", 1, beta=130), {}, "has a `beta` of 130"),
        ([], {}, "cannot be an empty list"),
    ],
)
def test_a_trade_gets_the_checks_of_the_book(trade, keys, fault, tmp_path):
    assert fault in refusal(normal_book(what_if(t=trade), **keys))


def test_a_trades_table_gets_the_checks_of_the_books(tmp_path):
    table = tmp_path / "trade.csv"
    table.write_text("factor,quantity,beta\nA,5,1\nC,5,130\n")
    assert "trade.csv:3" in refusal(normal_book(what_if(t=str(table))))
    table.write_text("factor,quantity\n")
    assert "has a header and no positions" in refusal(normal_book(what_if(t=str(table))))


def test_a_trade_may_not_escape_the_limits_on_books():
    desk = limits({"name": "x", "book": "x", "limit": 1e3})
    assert "would escape" in refusal(normal_book(desk, what_if(t=held("A", 1e3))))


EVERY_MEASURE = [
    {"name": f"{measure} of {book}", "measure": measure, "book": book, "limit": 1e4, **keys}
    for measure, keys in {
        "var": {},
        "es": {"confidence": 0.975, "horizon": 10},
        "var_pct": {},
        "es_pct": {},
        "relative_var": {},
        "stress_loss": {"stress": "fall"},
        "dv01": {},
        "cs01": {},
        "vega": {},
        "value": {},
    }.items()
    for book in (None, "x", "y")
]


def test_every_kind_of_limit_is_as_it_would_be_with_the_trade_booked():
    bond = {"type": "bond", "currency": "EUR", "coupon": 0.03, "frequency": 1, "book": "x"}
    bond |= {"spread_factor": "S"}
    option = far_put("C", -500, 100, book="x", expiry=1)
    trade = [bond | {"notional": -3e6, "maturity": 7}, option, held("C", -9e3, "x")]
    positions = [bond | {"notional": 1e6, "maturity": 3}, held("A", 1e3, "x"), held("A", 9, "y")]
    curve = {"currency": "EUR", "tenors": {"r": 5}, "levels": {"r": 0.02}}
    volatilities = {"A": 0.01, "C": 0.02, "r": 5e-4, "S": 2e-4}
    reports = (
        {"type": "stress", "shocks": {"fall": {"class:equity": "-10%"}}},
        limits(*EVERY_MEASURE),
    )
    keys = {
        "factors": [
            {"type": "price", "levels": {"A": 100, "C": 100}},
            {"type": "rate", "unit": "decimal", **curve},
            {"type": "spread", "unit": "decimal", "levels": {"S": 0.01}},
        ],
        "covariance": {"type": "declared", "volatilities": volatilities, "correlation": 0.2},
        "nav": 1e6,
        "benchmark": {"factor": "A", "weight": 1},
    }
    record = riskrun.run(normal_book(what_if(t=trade), *reports, positions=positions, **keys))
    booked = riskrun.run(normal_book(*reports, positions=positions + trade, **keys))
    found, today = rows_by(record, "what_if_limits", "limit"), rows_by(record, "limits", "name")
    assert len(found) == 30
    for row in booked.tables["limits"]:
        own = found[row["name"]]
        assert (own["value"], own["status"]) == (pytest.approx(row["value"]), row["status"])
        assert own["before"] == today[row["name"]]["value"]


def test_a_close_call_and_a_limit_on_event_losses_too_are_simulated_as_when_booked():
    trade = held("C", 30, "x")
    close = {"name": "close", "book": "x", "limit": VAR * deviation(np.array([100, 0, 30]))}
    severity = {"type": "lognormal", "mu": 4, "sigma": 0.5}
    cell = {"type": "compound_poisson", "name": "fraud", "rate": 50, "severity": severity}
    report = limits(
        close, {"name": "all", "limit": 1}, {"name": "cell", "scope": "fraud", "limit": 1}
    )
    scenario = normal_book(report, what_if(t=trade), losses=cell, methods=simulation(8192))
    booked = scenario | {"positions": [*scenario["positions"], trade], "reports": report}
    found = riskrun.run(scenario).tables["what_if_limits"]
    expected = [row["value"] for row in riskrun.run(booked).tables["limits"]]
    assert [row["value"] for row in found] == pytest.approx(expected, rel=1e-9)


class Count(riskrun.Report):
    """Two positions at most."""

    sets_limits = True
    type: Literal["count"] = "count"

    def build(self, run):
        return []

    def limits_after(self, run, trades):
        for name, trade in trades.items():
            count = len(run.book.positions) + len(trade.book.positions)
            yield {"name": name, "limit": "count", "value": count, "breached": count > 2}


def test_a_plugins_limits_count_too():
    record = with_plugins(normal_book("count", what_if(t=held("A", 1))), Count)
    (row,) = record.tables["what_if_limits"]
    assert (row["value"], row["breached"], record.breached) == (3, True, False)
    assert "would be over count" in repr(record)


def test_a_breach_after_a_trade_is_no_breach_and_the_pack_verifies(tmp_path):
    table = tmp_path / "trade.csv"
    table.write_text("currency,amount,book\nNOK,900000000,majors\n")
    changes, pack = {"reports.2.trades.big": str(table)}, tmp_path / "pack"
    record = riskrun.run(SCENARIOS / "decisions.yaml", changes, out=pack)
    assert "3 would be breached" in repr(record)
    assert not record.breached
    table.unlink()
    assert riskrun.verify(pack).passes
