import json

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from daily_cases import (
    Z99,
    column,
    currencies,
    ecb,
    log_changes,
    normal_var,
    plugins,
    stock,
    table,
    values,
)
from support import cli, codes, one_asset, refusal, result, write_yaml

LEVELS = ecb("2023-06-30")[1]


def limits(*entries):
    return {"type": "limits", "limits": [{"name": f"L{n}", **e} for n, e in enumerate(entries)]}


@pytest.mark.parametrize(("method", "tolerance"), [("delta_normal", 1e-9), ("monte_carlo", 0.025)])
def test_a_books_figure_is_its_standalone_one_at_the_limits_own_terms(method, tolerance):
    report = limits(
        {"book": "Funding", "limit": 1e6},
        {"book": "Trading", "measure": "es", "horizon": 5, "confidence": 0.975, "limit": 1e6},
        {"book": "Empty", "limit": 0},
    )
    rows = table(currencies(methods=method, reports=report, books=["Empty"]), "limits")
    changes, held = log_changes(LEVELS)[-250:], values(LEVELS[-1])
    funding, trading = normal_var(held[:2], changes[:, :2]), normal_var(held[2:], changes[:, 2:], 5)
    exact = np.array([funding, trading / Z99 * norm.pdf(norm.ppf(0.975)) / 0.025, 0])
    assert [row["value"] for row in rows] == approx(exact, rel=tolerance)
    assert [row["use"] for row in rows[:2]] == approx(exact[:2] / 1e6, rel=tolerance)
    assert [row["status"] for row in rows] == ["green"] * 3


def test_amber_starts_at_warn_at_and_a_breach_is_strictly_above(tmp_path):
    report = limits(
        {"limit": 1e6},
        {"limit": 5e5, "warn_at": 0.5},
        {"limit": 250_000},
        {"limit": 249_999},
    )
    book = stock(tmp_path, [0.25, -0.25] * 5, window=10, methods="historical", reports=report)
    rows = table(book, "limits")
    assert [row["status"] for row in rows] == ["green", "amber", "amber", "red"]
    assert [row["breached"] for row in rows] == [False, False, False, True]


def test_a_breach_exits_with_3_and_still_gives_the_record(tmp_path):
    book = one_asset(methods="delta_normal", reports=limits({"limit": 46_000}))
    done = cli(write_yaml(tmp_path / "s.yaml", book), "--json")
    assert done.returncode == 3
    assert json.loads(done.stdout)["tables"]["limits"][0]["value"] == approx(Z99 * 2e4)


def test_a_verdict_within_the_simulations_error_is_warned_of():
    book = one_asset(methods={"type": "monte_carlo", "sampler": "plain", "paths": 10_000})
    found = result(riskrun.run(book))
    for errors, warns in ((1, True), (3, False)):
        record = riskrun.run(
            book | {"reports": limits({"limit": found["var"] + errors * found["var_se"]})}
        )
        assert ("limit_undecided" in codes(record)) == warns


def test_the_whole_includes_event_losses_and_an_infinite_es_is_a_breach():
    severity = {"type": "gpd", "shape": 1.1, "scale": 1000}
    cell = {"name": "fraud", "type": "compound_poisson", "rate": 20, "severity": severity}
    report = limits(
        *({"limit": 1e9, **keys} for keys in ({}, {"scope": "fraud"}, {"measure": "es"}))
    )
    record = riskrun.run(one_asset(losses=cell, reports=report))
    whole, fraud = result(record)["var"], result(record, scope="fraud")["var"]
    assert column(record.tables["limits"], "value") == {"L0": whole, "L1": fraud, "L2": None}
    assert record.tables["limits"][2]["breached"]
    partial = one_asset(losses=cell, methods="delta_normal", reports=report)
    assert "does not measure all that this limit is on" in refusal(partial)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"book": "Retail"}, "choose from Funding, Trading"),
        ({"book": "trading"}, "did you mean 'Trading'?"),
        ({"scope": "fraud"}, "choose from market, total"),
        ({"horizon": 1.5}, "whole periods"),
        ({"warn_at": 80}, "like 0.8"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(keys, said):
    book = currencies(methods="never", reports=limits({"limit": 1, **keys}))
    assert said in refusal(book, registry=plugins())
