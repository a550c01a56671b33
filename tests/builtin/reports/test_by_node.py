"""Backtests and returns on capital of the hierarchy's nodes, and backtests of variants."""

import numpy as np
import pytest
from pytest import approx

import riskrun
from daily_cases import column, ecb, log_changes, normal_var, reported, table
from firm_cases import BANK, by_node, currency_firm
from support import cli, refusal, write_yaml

LEVELS = ecb("2023-06-30")[1]
CHANGES, DAYS = log_changes(LEVELS), 20


def backtest(**keys):
    report = {"type": "backtest", "days": DAYS, **keys}
    return currency_firm(3, methods="delta_normal", reports=report, books=["V0", "Idle"])


def forecasts(node, window=250):
    """Each day's loss and delta-normal VaR on today's quantities."""
    held = by_node(3)[node] * LEVELS / LEVELS[-1]
    days = range(len(CHANGES) - DAYS, len(CHANGES))
    losses = [-held[t] @ np.expm1(CHANGES[t]) for t in days]
    return losses, [normal_var(held[t], CHANGES[t - window : t]) for t in days]


@pytest.mark.parametrize(("name", "node"), [("V0/D0", "V0/D0"), ("B2", "V0/D1/B2")])
def test_a_backtest_of_a_node_or_a_book_is_of_its_positions_alone(name, node):
    tables = riskrun.run(backtest(book=name)).tables
    losses, var = forecasts(node)
    assert [day["loss"] for day in tables["backtest_days"]] == approx(losses)
    assert [day["var"] for day in tables["backtest_days"]] == approx(var)
    assert tables["backtest"][0]["book"] == name


@pytest.mark.parametrize("method", ["historical", {"type": "monte_carlo", "paths": 2000}])
def test_a_book_that_holds_nothing_has_no_exceptions(method):
    (row,) = table(backtest(book="Idle", method=method), "backtest")
    assert (row["exceptions"], row["mean_var"]) == (0, 0)


def test_each_variant_is_estimated_by_its_own_keys_and_its_pack_verifies(tmp_path):
    variants = {"usual": {}, "short": {"window": 60}, "other": {"methods": "historical"}}
    path = write_yaml(tmp_path / "firm.yaml", backtest(book="V0/D0", variants=variants))
    rows = table(path, "backtest", out=tmp_path / "pack")
    assert column(rows, "method", "variant") == {
        "usual": "delta_normal",
        "short": "delta_normal",
        "other": "historical",
    }
    means = [np.mean(forecasts("V0/D0", window)[1]) for window in (250, 60)]
    assert [row["mean_var"] for row in rows[:2]] == approx(means)
    assert cli("verify", tmp_path / "pack").returncode == 0


def test_variants_that_hold_other_positions_show_their_own_losses():
    variants = {"usual": {}, "large": {"positions.0.value": 9e6}}
    sections = riskrun.run(backtest(variants=variants, confidence=0.6)).sections
    (shown,) = [s for s in sections if s.title.startswith("Exceptions") and s.shown]
    assert {row["label"] for row in shown.rows} == {"usual (delta_normal)", "large (delta_normal)"}


def test_a_desk_of_dated_bonds_and_options_is_tested_as_a_scenario_of_its_own_would_be():
    keys = {"methods": "historical"}
    report = {"type": "backtest", "days": 5}
    node = riskrun.run(BANK, keys | {"reports": report | {"book": "Markets/Rates"}})
    alone = riskrun.run(BANK, keys | {"reports": report, "positions.where": {"desk": "Rates"}})
    for key in ("loss", "var"):
        ours, theirs = (column(r.tables["backtest_days"], key, "date") for r in (node, alone))
        assert ours == approx(theirs)


def test_a_backtests_bad_book_or_variant_is_refused(tmp_path):
    assert "there is no node or book 'D0'" in refusal(backtest(book="D0"))
    assert "in the variant 'long', the backtest" in refusal(
        backtest(variants={"long": {"window": "all"}}, days=9000)
    )
    figures = reported(tmp_path, var=np.ones(DAYS), pnl=np.zeros(DAYS))
    assert "`book` chooses positions" in refusal(backtest(book="B0", reported=figures))


def raroc(**income):
    report = {"type": "raroc", "income": {n.replace("_", "/"): x for n, x in income.items()}}
    return currency_firm(3, methods="delta_normal", reports=report, as_of="2001-06-29")


def test_a_nodes_capital_is_that_of_its_books_and_nested_incomes_count_once():
    books = column(table(raroc(B0=1), "raroc"), "capital", "book")
    record = riskrun.run(raroc(V0_D0=300, V0_D0_B1=100))
    assert column(record.tables["raroc"], "capital", "book") == approx(
        {"V0/D0": books["B0"] + books["B1"], "V0/D0/B1": books["B1"], "B2": books["B2"]}
    )
    total = record.sections[-1].rows[-1]
    assert (total["income"], total["capital"]) == approx((300, sum(books.values())))


def test_a_book_across_desks_has_a_row_for_its_rest_and_may_not_overlap_a_named_desk():
    def across(**income):
        firm = raroc(**income)
        firm["positions"][-1]["book"] = "B0"
        return firm

    assert [row["book"] for row in table(across(V0_D0=1), "raroc")] == [
        "V0/D0",
        "B0, the rest",
        "B2",
    ]
    assert "'B0' and 'V0/D0' share some positions" in refusal(across(V0_D0=1, B0=1))
