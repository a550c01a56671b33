from dataclasses import replace
from typing import Literal

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from awkward_books import jumps, written_options
from daily_cases import column, ecb, log_changes, plugins, table
from firm_cases import BANK, by_node, currency_firm, normal_figures, normal_firm
from loss_cases import cell
from riskrun_builtin.analytics.allocation import shared_paths
from support import cli, codes, refusal, registry_with, result, write_yaml

CHANGES = log_changes(ecb("2023-06-30")[1])[-250:]
FEW, MANY = 3, 12
"""Books that make nodes with runs of their own, and nodes that share the whole's paths."""


def figures(rows, key):
    return np.array([row[key] for row in rows])


def simulated(paths=40_000, **keys):
    return {"type": "monte_carlo", "paths": paths, **keys}


def assert_adds_up(rows):
    for key, whole in (("contribution", "var"), ("es_contribution", "es")):
        assert rows[0][key] == approx(rows[0][whole], rel=1e-12)
        for parent in (row for row in rows if row["depth"] < 3):
            prefix = f"{parent['node']}/" if parent["depth"] else ""
            under = (row for row in rows if row["depth"] == parent["depth"] + 1)
            total = sum(row[key] for row in under if row["node"].startswith(prefix))
            assert total == approx(parent[key], rel=1e-9)


@pytest.mark.parametrize("method", ["delta_normal", "delta_gamma"])
def test_a_normal_firm_has_the_closed_forms_at_the_reports_own_terms(method):
    report = {"type": "hierarchy", "horizon": 10, "confidence": 0.975}
    rows = table(normal_firm(MANY, methods=method, reports=report), "hierarchy")
    assert [row["node"] for row in rows] == list(by_node(MANY))
    for key, exact in normal_figures(MANY, 0.975, 10).items():
        assert figures(rows, key) == approx(exact, rel=1e-7)
        assert {row[f"{key}_se"] for row in rows} == {None}


def test_historical_figures_are_each_nodes_ranked_losses_and_its_loss_on_the_wholes_day():
    rows = table(currency_firm(MANY, methods="historical"), "hierarchy")
    losses = -np.array(list(by_node(MANY).values())) @ np.expm1(CHANGES).T
    ranked, days = -np.sort(-losses), np.argsort(-losses[0])[:3]
    assert figures(rows, "var") == approx(ranked[:, 2])
    assert figures(rows, "es") == approx(ranked[:, :3] @ [0.4, 0.4, 0.2])
    assert figures(rows, "contribution") == approx(losses[:, days[2]])
    assert figures(rows, "es_contribution") == approx(losses[:, days] @ [0.4, 0.4, 0.2])


@pytest.mark.parametrize(
    ("books", "sampler"), [(FEW, "auto"), *((MANY, s) for s in ("auto", "plain", "sobol"))]
)
def test_simulated_figures_miss_the_exact_ones_by_about_their_errors(books, sampler, monkeypatch):
    # So that some blocks are kept whole and others summarised, as in a large firm.
    monkeypatch.setattr(shared_paths, "_KEPT_OUTCOMES", 400_000)
    firm = normal_firm(books, methods=simulated(sampler=sampler))
    tables = [table(firm | {"seed": seed}, "hierarchy") for seed in range(6)]
    assert_adds_up(tables[0])
    for key, exact in normal_figures(books).items():
        misses = [(figures(rows, key) - exact) / figures(rows, f"{key}_se") for rows in tables]
        assert 0.55 < np.sqrt(np.mean(np.square(misses))) < 1.5, key


def beside_other_desks(awkward, offset):
    """The awkward book is one desk. A second takes its tail on, and 14 more hold a share each."""
    firm = awkward.scenario(paths=30_000) | {"hierarchy": ["book"], "reports": "hierarchy"}
    own = [position | {"book": "awkward"} for position in firm["positions"]]
    hedge = [
        own[-1] | {key: -offset * own[-1][key] for key in own[-1].keys() & {"quantity", "value"}}
    ]
    others = [{"factor": "A", "value": 1e4 * (at + 1), "book": f"B{at}"} for at in range(14)]
    return firm | {"positions": [*own, hedge[0] | {"book": "hedge"}, *others]}


@pytest.mark.parametrize(
    ("awkward", "offset"), [(written_options(), 1), (written_options(), 0), (jumps(), 3)]
)
def test_a_desks_far_tail_is_found_whether_or_not_the_whole_has_it(awkward, offset):
    record = riskrun.run(beside_other_desks(awkward, offset))
    row = record.tables["hierarchy"][1]
    for key, exact in awkward.exact.items():
        assert row[key] == approx(exact, abs=4 * row[f"{key}_se"])
    assert row["es_se"] < 0.02 * row["es"]


def test_so_is_a_jump_in_a_volatile_asset_that_can_lose_no_more_than_its_value():
    awkward = jumps(mean=-1.5, volatility=0.04)
    row = table(beside_other_desks(awkward, 3), "hierarchy")[1]
    assert row["es"] == approx(awkward.exact["es"], abs=4 * row["es_se"])
    assert row["es_se"] < 0.001 * row["es"]


def test_nodes_on_paths_that_explore_weighted_have_true_errors():
    firm, misses = beside_other_desks(written_options(), 0), []
    for seed in range(12):
        record = riskrun.run(firm | {"seed": seed})
        assert result(record)["sampler"] == "explored"
        row = record.tables["hierarchy"][3]
        var = -1e4 * np.expm1(0.01 * norm.ppf(0.01))
        es = 1e4 * (1 - np.exp(0.01**2 / 2) * norm.cdf(norm.ppf(0.01) - 0.01) / 0.01)
        misses += [(row["var"] - var) / row["var_se"], (row["es"] - es) / row["es_se"]]
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_the_figures_depend_neither_on_the_workers_nor_on_how_many_paths_are_kept(monkeypatch):
    firm = normal_firm(MANY, methods=simulated(70_000))
    whole = table(firm, "hierarchy", workers=1)
    assert table(firm, "hierarchy", workers=2) == whole
    monkeypatch.setattr(shared_paths, "_KEPT_OUTCOMES", 1)
    for key in ("var", "es", "contribution"):
        assert figures(table(firm, "hierarchy"), key) == approx(figures(whole, key), rel=1e-9)
    monkeypatch.setattr(shared_paths, "_RANKED_OUTCOMES", 1)
    fewer = table(firm, "hierarchy")
    assert fewer[0] == whole[0]
    assert fewer[1]["var_se"] > whole[1]["var_se"]


@pytest.mark.parametrize(
    ("method", "ageing"),
    [
        ("historical", False),
        ("historical", True),
        ("delta_normal", False),
        (simulated(20_000), True),
    ],
)
def test_each_node_of_dated_bonds_and_options_has_the_figure_of_a_run_on_it_alone(method, ageing):
    keys = {"methods": method, "ageing": ageing, "horizons": 10}
    nodes = ["Markets", "Treasury/Funding", "Markets/Rates/Rate options", "Markets/FX"]
    limits = [{"name": node, "book": node, "limit": 1e12} for node in nodes]
    keys["reports"] = ["hierarchy", {"type": "limits", "limits": limits}]
    tables = riskrun.run(BANK, keys).tables
    assert_adds_up(tables["hierarchy"])
    rows = {row["node"]: row for row in tables["hierarchy"]}
    for alone in tables["limits"]:
        row = rows[alone["name"]]
        error = np.hypot(row["var_se"] or 0, alone["value_se"] or 0)
        assert row["var"] == approx(alone["value"], rel=1e-7, abs=4 * error)


def test_a_plugins_method_that_shows_no_outcomes_is_run_on_each_node():
    rows = table(currency_firm(FEW, methods="cautious"), "hierarchy", registry=plugins())
    losses = -np.array(list(by_node(FEW).values())) @ CHANGES.T
    assert figures(rows, "var") == approx(losses.max(axis=1))
    assert figures(rows, "contribution") == approx(losses[:, losses[0].argmax()])


class DoubledLosses(riskrun.OutcomePool):
    def estimate(self, confidence):
        found = super().estimate(confidence)
        return replace(found, var=2 * found.var, es=2 * found.es, var_se=None, es_se=None)


class Doubled(riskrun.Method):
    """It shows its outcomes, but its figures are not their quantiles."""

    type: Literal["doubled"] = "doubled"

    def losses(self, run, horizon):
        moves = riskrun.Moves(run.market.spot, run.market.changes(self).values, 0.0)
        outcomes = riskrun.Outcomes(run.book.revaluation(moves.spot, 0.0)(moves))
        losses = DoubledLosses([outcomes], run.scenario.confidence, "upper")
        losses.moves = [lambda: (moves, riskrun.Layout())]
        return {riskrun.MARKET: losses}


def test_a_plugins_own_reading_of_its_outcomes_holds_at_every_node():
    firm = currency_firm(MANY, methods="doubled")
    rows = table(firm, "hierarchy", registry=registry_with(Doubled))
    losses = -np.array(list(by_node(MANY).values())) @ np.expm1(CHANGES).T
    assert figures(rows, "var") == approx(2 * np.sort(losses)[:, -3])
    assert_adds_up(rows)


@pytest.mark.parametrize("method", ["delta_normal", "historical", simulated(5000)])
def test_empty_and_riskless_nodes_and_an_empty_firm_have_zeros(method):
    firm = currency_firm(MANY, methods=method, books=["V0", "V1", "V2", "V0/Idle"])
    firm["positions"].append({"currency": "EUR", "amount": 1e6, "labels": {"Division": "V1"}})
    rows = {row["node"]: row for row in table(firm, "hierarchy")}
    for node in ("V0/Idle", "V1/(no desk)/(no book)"):
        assert [rows[node][key] for key in ("var", "es", "contribution")] == [0, 0, 0]
    (root,) = table(firm | {"positions": []}, "hierarchy")
    assert (root["node"], root["var"], root["contribution"]) == ("total", 0, 0)


@pytest.mark.parametrize("method", ["historical", simulated(20_000)])
def test_a_flat_firm_of_desks_that_offset_each_other_has_no_risk_to_share(method):
    firm = currency_firm(MANY, methods=method)
    mirrored = [
        p | {"value": -p["value"], "labels": {"division": "Back"}} for p in firm["positions"]
    ]
    firm["positions"] = [p for pair in zip(firm["positions"], mirrored, strict=True) for p in pair]
    root, division, *_ = table(firm, "hierarchy")
    assert (root["var"], root["share"]) == (0, None)
    for key in ("contribution", "es_contribution"):
        assert abs(division[key]) < 0.05 * division["var"]


def test_beside_event_losses_the_root_is_the_market_book():
    losses = [cell(50, {"type": "lognormal", "mu": 9, "sigma": 1})]
    record = riskrun.run(normal_firm(MANY, losses=losses, methods=simulated(20_000)))
    rows = record.tables["hierarchy"]
    assert rows[0]["var"] == result(record, scope="market")["var"]
    assert (
        abs(figures(rows, "var") - normal_figures(MANY)["var"]) < 5 * figures(rows, "var_se")
    ).all()


def test_too_few_paths_and_lookalike_nodes_are_pointed_out():
    firm = normal_firm(MANY, methods=simulated(200, sampler="plain"))
    firm["positions"][0]["labels"]["division"] = "v0"
    record = riskrun.run(firm)
    assert {"few_tail_outcomes", "suspect_book"} <= codes(record)
    (message,) = [w["message"] for w in record.warnings if w["code"] == "suspect_book"]
    assert "the node 'V0' is counted apart from 'v0'" in message


def test_the_report_needs_a_hierarchy():
    assert "the scenario has no `hierarchy`" in refusal(normal_firm(FEW, hierarchy=[]))


def test_the_terminal_and_the_page_show_a_tree_and_the_pack_verifies(tmp_path):
    path = write_yaml(tmp_path / "firm.yaml", normal_firm(FEW, methods="delta_normal"))
    lines = cli(path, "--out", tmp_path / "pack").stdout.splitlines()
    var = column(table(path, "hierarchy"), "var", "node")["V0/D1/B2"]
    assert any(line.startswith("      B2") and f"{var:,.0f}" in line for line in lines)
    (page,) = (tmp_path / "pack").glob("*.html")
    assert f">{'&ensp;' * 6}B2</td>" in page.read_text(encoding="utf-8")
    assert cli("verify", tmp_path / "pack").returncode == 0
