"""Limits in a fund's and a desk's units, and on nodes."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from daily_cases import Z99, column, ecb, log_changes, plugins, table
from firm_cases import COVARIANCE, by_node, currency_firm, normal_figures, normal_firm
from loss_cases import cell
from support import cli, codes, refusal, scenario, write_history, write_yaml

NAV = 5e6
BENCHMARK = [{"factor": "A", "weight": 0.5}, {"factor": "D", "weight": 0.5}]
BENCHMARK_VAR = Z99 * NAV / 2 * np.sqrt(COVARIANCE[np.ix_([0, 3], [0, 3])].sum())


def limits(*entries):
    named = [{"name": f"L{n}", "limit": 1e9, **entry} for n, entry in enumerate(entries)]
    return {"type": "limits", "limits": named}


def fund(*entries, **keys):
    usual = {"nav": NAV, "benchmark": BENCHMARK, "methods": "delta_normal"}
    return normal_firm(3, reports=limits(*entries), **usual | keys)


def test_a_funds_limits_are_in_percent_of_nav_and_in_times_the_benchmarks_var():
    entries = [
        {"measure": "var_pct", "horizon": 20, "limit": 1},
        {"measure": "es_pct", "book": "V0/D1"},
        {"measure": "relative_var", "horizon": 20, "confidence": 0.95},
        {"book": "V0/D1"},
    ]
    record = riskrun.run(fund(*entries))
    exact, desk = normal_figures(3), list(by_node(3)).index("V0/D1")
    assert column(record.tables["limits"], "value") == approx(
        {
            "L0": 100 * exact["var"][0] * np.sqrt(20) / NAV,
            "L1": 100 * exact["es"][desk] / NAV,
            "L2": exact["var"][0] / BENCHMARK_VAR,
            "L3": exact["var"][desk],
        }
    )
    assert [section.title for section in record.sections][:3] == [
        "Limits, % of NAV: 1 breached",
        "Limits, times the benchmark's: none breached",
        "Limits, EUR: none breached",
    ]
    assert record.breached


@pytest.mark.parametrize("measure", ["relative_var", "var_pct"])
def test_a_simulated_error_is_true_even_for_a_fund_that_is_its_benchmark(measure):
    method = {"type": "monte_carlo", "paths": 4000, "sampler": "plain"}
    tracker = fund({"measure": measure}, positions=BENCHMARK, hierarchy=[], methods=method)
    rows = [table(tracker | {"seed": seed}, "limits")[0] for seed in range(40)]
    exact = 1 if measure == "relative_var" else 100 * BENCHMARK_VAR / NAV
    misses = [(row["value"] - exact) / row["value_se"] for row in rows]
    assert 0.7 < np.sqrt(np.mean(np.square(misses))) < 1.35


@pytest.mark.parametrize(("method", "rank"), [("historical", -3), ("cautious", -1)])
def test_a_benchmark_from_a_table_is_measured_on_the_same_days(method, rank, tmp_path):
    (tmp_path / "index.csv").write_text("currency,weight\nUSD,1\n", encoding="utf-8")
    keys = {"nav": NAV, "benchmark": str(tmp_path / "index.csv"), "methods": method}
    report = limits({"measure": "relative_var"})
    (row,) = table(currency_firm(1, reports=report, **keys), "limits", registry=plugins())
    changes = log_changes(ecb("2023-06-30")[1])[-250:]
    changes = np.expm1(changes) if method == "historical" else changes
    own, theirs = (np.sort(-changes @ held)[rank] for held in (by_node(1)["total"], [0, 0, 0, NAV]))
    assert row["value"] == approx(own / theirs)


def test_the_benchmark_is_neither_held_nor_part_of_the_model():
    one, other = (
        riskrun.run(fund({}, benchmark=own) | {"reports": "positions"}) for own in (BENCHMARK, [])
    )
    assert one.tables["positions"] == other.tables["positions"]
    assert one.results[0]["var"] == approx(other.results[0]["var"])
    assert one.scenario["model_digest"] == other.scenario["model_digest"]


@pytest.mark.parametrize(
    ("weight", "gaps", "words"), [(3, "carry", "3 times `nav`"), (1, "drop", "lack 2024-01-08")]
)
def test_a_benchmark_that_would_move_a_figure_unseen_is_pointed_out(tmp_path, weight, gaps, words):
    fund, index = (100 + np.sin(np.arange(30) + shift) for shift in (0, 1))
    columns = {"A": fund, "I": [None if day == 5 else x for day, x in enumerate(index)]}
    keys = {"factors": {"type": "price", "history": write_history(tmp_path / "p.csv", columns)}}
    keys |= {"positions": [{"factor": "A", "weight": 1}], "nav": NAV, "window": 26, "gaps": gaps}
    record = riskrun.run(
        scenario(benchmark=[{"factor": "I", "weight": weight}], methods="historical", **keys)
    )
    (message,) = [w["message"] for w in record.warnings if w["code"] == "suspect_benchmark"]
    assert words in message


def desk(*entries):
    """A short zero-coupon bond at a spread, a written call, and in another book a long bond."""
    zero = {"type": "bond", "currency": "EUR", "coupon": 0, "maturity": 5}
    call = {"type": "option", "factor": "A", "right": "call", "strike": 100, "expiry": 1}
    shocks = {"Rates up": {"5Y": 0.01}, "Rates down": {"5Y": -0.01}}
    return {
        "format": 2,
        "name": "desk",
        "currency": "EUR",
        "factors": [
            {"type": "rate", "unit": "percent", "levels": {"5Y": 3}, "tenors": {"5Y": 5}},
            {"type": "spread", "unit": "bp", "levels": {"BBB": 100}},
            {"type": "price", "levels": {"A": 100}},
        ],
        "covariance": {"type": "declared", "volatilities": {"5Y": 5e-4, "BBB": 3e-4, "A": 0.01}},
        "positions": [
            {**zero, "notional": -3e6, "spread_factor": "BBB", "book": "Credit"},
            {**zero, "notional": 1e6, "book": "Rates"},
            {**call, "quantity": -1000, "volatility": 0.2, "rate": 0, "book": "Options"},
        ],
        "books": ["Credit", "Rates", "Options", "Idle"],
        "methods": "delta_normal",
        "reports": [limits(*entries), {"type": "stress", "shocks": shocks}],
    }


def test_a_desks_limits_are_on_the_size_of_a_net_sensitivity_or_on_a_stress_loss():
    credit, rates = -3e6 * np.exp(-0.04 * 5), 1e6 * np.exp(-0.03 * 5)
    stress = {"measure": "stress_loss", "book": "Rates"}
    expected = [
        ({"measure": "dv01"}, -(credit + rates) * 5e-4 - 1000 * 100 * norm.cdf(-0.1) * 1e-4),
        ({"measure": "dv01", "book": "Rates"}, rates * 5e-4),
        ({"measure": "cs01"}, -credit * 5e-4),
        ({"measure": "vega"}, 1000 * norm.pdf(0.1)),
        ({"measure": "value", "book": "Credit"}, -credit),
        ({"measure": "value", "book": "Idle"}, 0),
        ({**stress, "stress": "Rates up"}, -rates * np.expm1(-0.05)),
        ({**stress, "stress": "Rates down", "limit": 0}, -rates * np.expm1(0.05)),
    ]
    record = riskrun.run(desk(*(entry for entry, _ in expected)))
    rows = sorted(record.tables["limits"], key=lambda row: row["name"])
    assert [row["value"] for row in rows] == approx([value for _, value in expected])
    assert [row["unit"] for row in rows[2:5]] == [
        "EUR per basis point",
        "EUR per point of volatility",
        "EUR",
    ]
    assert not record.breached


def test_a_pack_of_limits_in_several_units_verifies(tmp_path):
    path = write_yaml(tmp_path / "desk.yaml", desk({"measure": "dv01", "limit": 1}, {}))
    assert cli(path, "--out", tmp_path / "pack").returncode == 3
    assert cli("verify", tmp_path / "pack").returncode == 0


EVENTS = {"losses": [cell(5, {"type": "lognormal", "mu": 9, "sigma": 1})], "methods": "monte_carlo"}
NO_MARKET = {"positions": [], "benchmark": [], **EVENTS}


@pytest.mark.parametrize(
    ("entry", "keys", "words"),
    [
        ({}, {"nav": None}, "there is no `nav`"),
        ({}, {**NO_MARKET, "benchmark": BENCHMARK}, "a `benchmark` is for a market book"),
        ({}, {"benchmark": [{"factor": "E", "weight": 1}]}, "there is no factor 'E'"),
        ({"measure": "es_pct"}, {"nav": None, "benchmark": []}, "set `nav`"),
        ({"measure": "relative_var"}, {"benchmark": []}, "under `benchmark`"),
        ({"measure": "relative_var"}, {"benchmark": {"currency": "EUR", "weight": 1}}, "VaR is 0"),
        ({"measure": "relative_var", "scope": "total"}, {}, "remove `scope`"),
        ({"measure": "dv01"}, NO_MARKET, "`dv01` is of a market book"),
        ({"measure": "dv01", "horizon": 10}, {}, "`dv01` has no `horizon`"),
        ({"measure": "stress_loss"}, {}, "name one in `stress`"),
        ({"measure": "stress_loss", "stress": "Crash"}, {}, "Crash"),
        ({"stress": "Crash"}, {}, "`stress` is for `measure: stress_loss`"),
        ({"book": "V0/D7"}, {}, "there is no node or book 'V0/D7'"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(entry, keys, words):
    assert words in refusal(fund(entry, **keys))


def test_a_position_that_lacks_a_label_may_not_escape_a_nodes_limit():
    def with_stray(*entries):
        scenario = fund(*entries)
        scenario["positions"] += [{"id": "new", "factor": "A", "quantity": 1, "book": "B9"}]
        scenario["positions"][-1]["labels"] = {"division": "V0"}
        return scenario

    assert "new would escape them in 'V0/(no desk)'" in refusal(with_stray({"book": "V0/D1"}))
    assert not codes(riskrun.run(with_stray({"book": "V0"}, {"book": "total"})))


def test_a_book_under_a_limited_node_is_not_listed_as_free():
    assert table(fund({"book": "V0/D0"}), "books_without_limits") == [
        {"book": "B2", "positions": 2}
    ]


@pytest.mark.parametrize("name", ["#N/A", "#REF!", "n/a", "NULL", "-", " ", "NA", "#1"])
def test_a_failed_look_up_is_no_name_by_which_to_escape_a_limit(name):
    for limited, book, desk in (("V0/D1", "B9", name), ("B2", name, "D1")):
        scenario = fund({"book": limited}, allow="all")
        stray = {"id": "new", "factor": "A", "quantity": 1, "book": book}
        scenario["positions"] += [stray | {"labels": {"division": "V0", "desk": desk}}]
        assert ("unknown_book" in codes(riskrun.run(scenario))) == (name not in ("NA", "#1"))
