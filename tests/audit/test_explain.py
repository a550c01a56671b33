"""`riskrun explain`, against VaRs that are worked out here."""

import json
from typing import Literal

import numpy as np
import pytest
from pytest import approx

import riskrun
from nights import (
    SERIES,
    Z,
    call,
    changes,
    column,
    day,
    exposures,
    historical_var,
    normal_var,
    printed,
    seal,
    shares,
    warned,
)
from packs import invoke, one_cell, replace_text
from riskrun.audit.nights.explanation import explain, explain_nights
from riskrun.audit.nights.night import Choice, Night
from riskrun.engine.run import Run
from riskrun.engine.session import Session
from riskrun.scenario.loader import load
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids
from support import ROOT, cli, registry_with, scenario, write_history

OLD, NEW = {"A": 100, "B": -150}, {"A": 100, "C": 900}


def drivers(account, cause, by):
    rows = account["tables"]["explain_drivers"]
    return {r["name"]: r["change"] for r in rows if (r["cause"], r["by"]) == (cause, by)}


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    """B leaves the book and C joins it, and the window is shortened."""
    folder = tmp_path_factory.mktemp("nights")
    old, new = shares(**OLD), shares(**NEW)
    old[0]["book"] = new[0]["book"] = "Kept"
    new[1]["book"] = "New"
    keys = {"methods": ["delta_normal", "historical"], "hierarchy": ["book"]}
    return seal(folder, 60, old, **keys), seal(folder, 70, new, window=40, **keys)


def test_five_normal_vars_whose_changes_add_up(two):
    found = printed("explain", *two)
    expected = [normal_var(OLD, 60, 60), normal_var(OLD, 70, 60), normal_var(OLD, 70, 70)]
    expected += [normal_var(NEW, 70, 70), normal_var(NEW, 70, 70, window=40)]
    assert column(found, "explain", "cause") == ["start", "levels", "window", "positions", "model"]
    assert column(found, "explain", "var") == approx(expected, rel=1e-9)
    assert column(found, "explain", "change")[1:] == approx(np.diff(expected), rel=1e-7)
    assert found["warnings"] == []


def test_another_method_horizon_and_confidence(two):
    found = printed(
        "explain", *two, "--method", "historical", "--horizon", 4, "--confidence", 0.995
    )
    steps = [(OLD, 60, 60), (OLD, 70, 60), (OLD, 70, 70), (NEW, 70, 70)]
    expected = [
        historical_var(np.expm1(2 * changes(book, past)) @ exposures(book, levels))
        for book, levels, past in steps
    ]
    assert column(found, "explain", "var")[:4] == approx(expected, rel=1e-9)


def test_only_the_trades_drive_the_step_in_positions(two):
    found = printed("explain", *two)
    covariance = np.cov(changes("ABC", 70).T)
    old, new = (exposures({"A": 0, "B": 0, "C": 0} | book, 70) for book in (OLD, NEW))
    # The difference of two squares, over the sum of their roots.
    effects = Z**2 * (new - old) * (covariance @ (new + old))
    effects /= normal_var(OLD, 70, 70) + normal_var(NEW, 70, 70)
    for by in ("position", "factor"):
        own = drivers(found, "positions", by)
        assert "A" not in own
        assert [own["B"], own["C"]] == approx(effects[1:], rel=0.05)
        assert sum(own.values()) == approx(column(found, "explain", "change")[3])


def test_a_step_in_the_window_is_split_by_euler_shares(two):
    held = exposures(OLD, 70)
    euler = [
        Z**2 * held * (np.cov(changes(OLD, past).T) @ held) / normal_var(OLD, 70, past)
        for past in (60, 70)
    ]
    expected = dict(zip(OLD, euler[1] - euler[0], strict=True))
    assert drivers(printed("explain", *two), "window", "position") == approx(expected)


def test_one_book_and_one_that_is_new(two):
    kept = column(printed("explain", *two, "--book", "Kept"), "explain", "var")
    assert kept[1:4] == approx([normal_var({"A": 100}, 70, past) for past in (60, 70, 70)])
    new = column(printed("explain", *two, "--book", "New"), "explain", "var")
    assert new[:4] == approx([0, 0, 0, normal_var({"C": 900}, 70, 70)])
    with pytest.raises(riskrun.InputError, match=r"no node or book 'Kepd'.*Kept"):
        invoke("explain", *two, "--book", "Kepd")


def test_the_terminal_and_the_folder(two, tmp_path):
    done = cli("explain", *two, "--out", tmp_path / "why")
    assert done.returncode == 0
    assert f"From {day(60)} to {day(70)}" in " ".join(done.stdout.split())
    assert "███" in done.stdout
    assert json.loads((tmp_path / "why" / "explain.json").read_text()) == printed("explain", *two)
    assert (tmp_path / "why" / "tables" / "explain.csv").read_text().startswith("cause,var,")


def test_a_split_is_no_cause(tmp_path):
    halved = SERIES | {"A": SERIES["A"] / 2}
    packs = seal(tmp_path, 60, shares(A=100)), seal(tmp_path, 61, shares(A=200), halved)
    found = column(printed("explain", *packs), "explain", "var")
    assert found[1:] == approx([normal_var({"A": 100}, 61, past) for past in (60, 61, 61, 61)])


def test_a_value_is_a_quantity_from_its_own_day(tmp_path):
    packs = [seal(tmp_path, row, [{"factor": "A", "weight": 0.5}], nav=2e4) for row in (60, 65)]
    old, new = ({"A": 1e4 / SERIES["A"][row]} for row in (60, 65))
    found = column(printed("explain", *packs), "explain", "var")
    assert found[2:4] == approx([normal_var(old, 65, 65), normal_var(new, 65, 65)])


def test_a_factor_that_is_no_longer_named_is_read_all_the_same(tmp_path):
    first = seal(tmp_path, 60, shares(**OLD), groups=[{"type": "price", "names": ["A", "B"]}])
    second = seal(tmp_path, 70, shares(A=100), groups=[{"type": "price", "names": ["A"]}])
    assert column(printed("explain", first, second), "explain", "var")[2] == approx(
        normal_var(OLD, 70, 70)
    )


def test_a_factor_that_left_the_files_stands_still_and_is_named(tmp_path):
    packs = seal(tmp_path, 60, shares(B=10)), seal(tmp_path, 70, shares(A=1), {"A": SERIES["A"]})
    found = printed("explain", *packs)
    still = np.append(changes("B", 60, 40), np.zeros(10))
    expected = [normal_var({"B": 10}, 60, 60), Z * 10 * SERIES["B"][60] * still.std(ddof=1)]
    assert column(found, "explain", "var")[1:3] == approx(expected)
    assert "no later value for B" in warned(found)["move_unknown"]


def test_a_declared_model_that_lacks_a_new_factor_joins_two_steps(tmp_path):
    def night(row, levels):
        volatilities = dict.fromkeys(levels, 0.02)
        covariance = {"type": "declared", "volatilities": volatilities, "correlation": 0}
        groups = [{"type": "price", "history": None, "levels": levels}]
        held = shares(**dict.fromkeys(levels, 1))
        return seal(tmp_path, row, held, groups=groups, covariance=covariance)

    found = printed("explain", night(60, {"A": 25}), night(61, {"A": 30, "B": 40}))
    assert column(found, "explain", "var") == approx(Z * 0.02 * np.array([25, 30, 30, 50, 50]))
    assert "steps_joined" in warned(found)


def test_a_history_too_short_for_the_earlier_window_joins_the_steps(tmp_path):
    recent = {"A": [None] * 30 + [*SERIES["A"][30:]]}
    packs = seal(tmp_path, 60, shares(A=1)), seal(tmp_path, 61, shares(A=1), recent, window=20)
    found = printed("explain", *packs)
    expected = [normal_var({"A": 1}, 61, 60)] * 2 + [normal_var({"A": 1}, 61, 61, 20)] * 2
    assert column(found, "explain", "var")[1:] == approx(expected)
    assert set(warned(found)) == {"steps_joined"}


def test_a_change_of_method_is_the_models(tmp_path):
    packs = seal(tmp_path, 60, shares(A=1), methods="historical"), seal(tmp_path, 60, shares(A=1))
    old = historical_var(np.expm1(changes("A", 60)) * SERIES["A"][60]).item()
    found = column(printed("explain", *packs), "explain", "var")
    assert found == approx([old] * 4 + [normal_var({"A": 1}, 60, 60)])


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_options_age_and_expire_and_keep_the_volatility_of_their_premium(tmp_path, exercise):
    terms = {"type": "option", "factor": "A", "right": "call", "quantity": 10, "rate": 0.02}
    terms |= {"exercise": exercise}  # Without a dividend, a call is never exercised early.
    spot, later = SERIES["A"][60], SERIES["A"][70]
    strike, left = round(spot), (day(79) - day(60)).days / 365
    live = terms | {"id": "live", "strike": strike, "expiry": day(79)}
    first = [live | {"premium": float(call(spot, strike, left, 0.4, 0.02))}]
    first.append(terms | {"strike": strike / 2, "expiry": day(65), "volatility": 0.3})
    packs = [
        seal(tmp_path, row, held, methods="historical")
        for row, held in ((60, first), (70, [live | {"volatility": 0.2}]))
    ]

    def expected(past, volatility):
        terms = strike, (day(79) - day(70)).days / 365, volatility, 0.02
        moved = later * np.exp(changes("A", past)[:, 0])
        return historical_var(10 * (call(moved, *terms) - call(later, *terms)))

    found = column(printed("explain", *packs), "explain", "var")
    assert found[1:4] == approx([expected(60, 0.4), expected(70, 0.4), expected(70, 0.2)], 1e-3)


@pytest.mark.parametrize("method", ["historical", "delta_gamma"])
def test_a_book_that_only_aged_has_no_step_in_positions(tmp_path, method):
    """So the carried book is the one that the later night prices from the contracts themselves."""
    dated = {"currency": "EUR", "notional": 1e6, "maturity": "2026-01-15", "frequency": 2}
    swap = dated | {"fixed_rate": 0.04, "side": "pay"}
    held = [
        dated | {"type": "bond", "coupon": 0.04, "maturity": "2025-04-02"},
        swap | {"type": "swap", "fixing": 0.03},
        swap | {"type": "swaption", "expiry": "2024-07-15", "normal_volatility": 0.01},
        dated
        | {
            "type": "cap",
            "right": "cap",
            "strike": 0.04,
            "fixing": 0.05,
            "normal_volatility": 0.01,
        },
        {"type": "fx_forward", "currency": "USD", "amount": 1e4, "strike": 0.9, "rate": 0.05}
        | {"maturity": "2024-12-01"},
    ]
    groups = [{"type": "rate", "quotes": "par", "names": ["1M", "2Y"], "tenors": "auto"}]
    groups[0]["unit"] = "decimal"
    groups.append({"type": "fx", "quote": "direct"})
    packs = [seal(tmp_path, row, held, groups=groups, methods=method) for row in (60, 70)]
    found = column(printed("explain", *packs), "explain", "var")
    assert found[2] == approx(found[3], rel=1e-9)
    assert found[1] != approx(found[0], rel=1e-3)


class Calls(riskrun.Holdings):
    """By the first release's contract alone."""

    def __init__(self, years):
        self.years = years

    def values(self, spot):
        return np.array([call(spot.levels[0], 60, years, 0.5, 0.02) for years in self.years])

    def profits(self, moves):
        later = [call(moves.levels[:, 0], 60, t - moves.years, 0.5, 0.02) for t in self.years]
        return np.array(later).T - self.values(moves.spot)

    def select(self, rows):
        return Calls(self.years[rows])


class Warrant(riskrun.Position):
    type: Literal["warrant"] = "warrant"
    years: float

    def wanted(self):
        return riskrun.Wanted(frozenset("A"))

    @classmethod
    def hold(cls, positions, market):
        return Calls(np.array([position.years for position in positions]))


class Worst(riskrun.Method):
    type: Literal["worst"] = "worst"

    def losses(self, run, horizon):
        moves = riskrun.Moves(run.market.spot, run.market.changes().values, 0.0)
        losses = run.book.revaluation(moves.spot, 0.0)(moves)
        return {"market": riskrun.EmpiricalLosses([riskrun.Outcomes(losses)])}


@pytest.mark.parametrize("terms", [[1.0], [1.0, 0.01]])
def test_a_plugins_position_ages_and_expires_under_a_plugins_method(tmp_path, terms):
    registry, held = registry_with(Warrant, Worst), [{"type": "warrant", "years": t} for t in terms]
    packs = [seal(tmp_path, row, held, registry=registry, methods="worst") for row in (60, 70)]
    found = explain(*packs, Choice(), registry=registry).to_dict()
    spot, aged = SERIES["A"][70], (60, 1 - 14 / 365, 0.5, 0.02)
    profits = call(spot * np.exp(changes("A", 70)[:, 0]), *aged) - call(spot, *aged)
    assert column(found, "explain", "var")[2] == approx(historical_var(profits))
    with pytest.raises(riskrun.InputError, match=r"pack0.*test-plugin 1.0, which is not installed"):
        invoke("explain", *packs)


def test_monte_carlo_starts_and_ends_at_the_records_and_shares_its_draws(tmp_path):
    method = {"type": "monte_carlo", "paths": 40_000, "sampler": "plain"}
    packs = [seal(tmp_path, row, shares(A=q), methods=method) for row, q in ((60, 1), (61, 2))]
    rows = printed("explain", *packs)["tables"]["explain"]
    recorded = [json.loads((p / "record.json").read_text())["results"][0]["var"] for p in packs]
    assert [rows[0]["var"], rows[4]["var"]] == recorded
    # On the same draws, each VaR of one share is in proportion to its holding, and so is its error.
    assert rows[1]["var"] / rows[0]["var"] == approx(SERIES["A"][61] / SERIES["A"][60])
    assert rows[3]["change"] == approx(rows[2]["var"])
    assert rows[3]["change_se"] == approx(rows[2]["var_se"], rel=0.01)
    assert rows[1]["change_se"] < 0.1 * rows[1]["var_se"]
    assert (rows[4]["change"], rows[4]["change_se"]) == (0, 0)


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
def test_the_errors_of_the_changes_are_their_scatter_over_seeds(tmp_path, sampler):
    factors = {"type": "price", "history": write_history(tmp_path / "history.csv", SERIES)}
    methods = {"type": "monte_carlo", "paths": 10_000, "sampler": sampler}
    registry = riskrun.Registry.installed()

    def night(row, book, seed):
        keys = {"as_of": day(row), "window": 50, "seed": seed, "methods": methods}
        loaded = load(
            scenario(factors=factors, positions=shares(**book), **keys), registry=registry
        )
        return Night("night", loaded, Run(loaded, Session(Grids(loaded.loading.files), Workers(1))))

    nights = ((night(60, OLD, seed), night(70, OLD | {"C": 50}, seed)) for seed in range(40))
    found = [explain_nights(*both, Choice()).to_dict() for both in nights]
    moves, errors = (
        [column(f, "explain", key)[1:4] for f in found] for key in ("change", "change_se")
    )
    assert np.std(moves, axis=0) == approx(np.mean(errors, axis=0), rel=0.35)


@pytest.mark.parametrize(("format", "between"), [(1, 0.03), (2, 0.02)])
def test_a_covariance_from_a_new_file_is_the_window_unless_the_model_covers_it(
    tmp_path, format, between
):
    def night(row, volatility):
        (file := tmp_path / f"covariance{row}.csv").write_text(f"name,A\nA,{volatility**2}\n")
        covariance = {"type": "declared", "matrix": str(file)}
        return seal(tmp_path, row, shares(A=1), covariance=covariance, format=format)

    found = column(printed("explain", night(60, 0.02), night(61, 0.03)), "explain", "var")
    assert found[1:] == approx(Z * SERIES["A"][61] * np.array([0.02, between, between, 0.03]))


def test_a_pack_of_the_first_release(tmp_path):
    old = ROOT / "tests" / "fixtures" / "packs" / "0.1.0"
    results = json.loads((old / "record.json").read_text())["results"]
    for method in ("monte_carlo", "historical"):
        found = printed("explain", old, old, "--method", method)
        (row,) = [r for r in results if (r["label"], r["scope"]) == (method, "market")]
        assert column(found, "explain", "var")[0] == approx(
            row["var"], abs=4 * (row["var_se"] or 1e-6)
        )
        assert column(found, "explain", "change")[1:] == approx([0] * 4, abs=1e-6)
        assert found["warnings"] == []


@pytest.mark.parametrize("command", ["explain", "trend"])
def test_packs_that_do_not_belong_together(two, tmp_path, command):
    def refused(*packs):
        with pytest.raises(riskrun.InputError) as caught:
            invoke(command, *packs)
        return str(caught.value)

    first, second = two
    assert "wrong order" in refused(second, first)
    dollars = seal(tmp_path, 70, shares(**OLD), currency="USD")
    assert "different currencies, EUR and USD" in refused(first, dollars)
    assert "different books" in refused(first, seal(tmp_path, 70, shares(C=1), name="Fund"))
    riskrun.run(one_cell(methods="fft"), out=tmp_path / "events")
    assert "events: there is no market book" in refused(first, tmp_path / "events")
    replace_text(next((dollars / "inputs").iterdir()), "2024-01-02", "2023-01-02")
    assert f"{dollars} does not match its manifest" in refused(first, dollars)
    assert "is not an audit pack" in refused(first, tmp_path)
