"""What `numerics: fast` saves the daily reports, against exact figures and the direct way."""

from typing import ClassVar, Literal

import numpy as np
import pytest
from pydantic import Field
from pytest import approx

import loss_cases
import riskrun
from bank_cases import HEAVY_CELLS, LIGHT_CELLS, exact_cell_figures, lognormal_cells, option_books
from daily_cases import Z99, column, table
from loss_cases import LIGHT, cell, compound, monte_carlo
from revaluation_cases import EVERY_INSTRUMENT, FACTORS, VOLATILITIES, bond, option, swap
from riskrun.testing import ConformanceError, check_component
from riskrun_builtin.analytics.allocation import weighted_cells
from riskrun_builtin.analytics.dynamics.diffusion import Brownian
from support import codes, registry_with, result, scenario, write_history


def split(*cells, **keys):
    keys = {"numerics": "fast", "methods": "fft", "reports": "contributions", **keys}
    record = loss_cases.run(*cells, **keys)
    tables = (section for section in record.sections if isinstance(section, riskrun.Table))
    notes = " ".join(own.note for own in tables if own.name == "contributions")
    return record.tables["contributions"], notes, record


@pytest.mark.parametrize(("terms", "top"), [(HEAVY_CELLS, 8000), (LIGHT_CELLS, 400)])
def test_weighted_paths_split_cells_as_the_exact_formula_does(terms, top, monkeypatch):
    rows, notes, record = split(*lognormal_cells(terms))
    assert "weighted paths" in notes
    for key, exact in exact_cell_figures(terms, top).items():
        for row, value in zip(rows, exact, strict=True):
            assert row[key] == approx(value, abs=4 * row[f"{key}_se"])
            assert row[f"{key}_se"] < 0.015 * result(record)["var"]
    monkeypatch.setattr(weighted_cells, "_MOST_KEPT_LOSSES", 0)
    assert split(*lognormal_cells(terms), workers=2)[0] == rows


def test_weighted_paths_agree_with_plain_ones_under_any_terms():
    cells = [
        cell(2, name="capped", max_loss=300),
        cell(2, name="insured", insurance={"deductible": 20, "limit": 200}, discount_rate=0.2),
        cell(3, LIGHT, "limited", insurance={"deductible": 2, "annual_limit": 10}),
        cell(0.5, {"type": "log_logistic", "shape": 2.5, "scale": 30}, "a plugin's"),
        compound({"type": "negative_binomial", "rate": 0.3, "dispersion": 4}, name="clustered"),
    ]
    keys = {"methods": monte_carlo("plain", 60_000), "confidence": 0.998}
    (fast, notes, _), (direct, plain, _) = (
        split(*cells, numerics=numerics, **keys) for numerics in ("fast", "original")
    )
    assert "weighted paths" in notes
    assert "500,000 plain paths" in plain
    for one, other in zip(fast, direct, strict=True):
        for key in ("var", "es", "incremental_var"):
            error = np.hypot(one[f"{key}_se"], other[f"{key}_se"])
            assert one[key] == approx(other[key], abs=4 * error)


@pytest.mark.parametrize("corner", [1e-4, 0.01, 0.9])
def test_the_weights_are_unbiased_whatever_the_corners_and_shifts(corner):
    severity = riskrun.Registry.installed().find("severity", "gamma")(**LIGHT)
    poisson = riskrun.Registry.installed().find("frequency", "poisson")
    cells = [
        riskrun.CompoundCell(name="a", frequency=poisson(rate=rate), severity=severity).over(1)
        for rate in (0.1, 3)
    ]
    corners = corner * np.array([[0.1, 1], [0.02, 0]])
    sampler = weighted_cells.WeightedCells(
        cells, corners, np.array([[0.5, 0], [1, -0.7]]), riskrun.Stream(1)
    )
    losses, layout = sampler.parts(0)
    for values, mean in zip([1, *losses], [1, 0.6, 18], strict=True):
        weighted = layout.weights * values
        assert weighted.mean() == approx(mean, abs=4 * weighted.std() / len(weighted) ** 0.5)


def test_where_weights_gain_nothing_the_paths_are_plain():
    """Under an annual limit no rank decides a loss's size."""
    limited = cell(9, name="a", insurance={"annual_limit": 5})
    keys = {"methods": monte_carlo(paths=5000), "confidence": 0.99}
    assert "100,000 plain paths" in split(limited, cell(1, LIGHT, "b"), **keys)[1]


STOCKS, WINDOW, DAYS = 30, 12, 6
CHANGES = np.random.default_rng(4).normal(0.002, 0.01, (WINDOW + DAYS, STOCKS))


def many_stocks(folder, **keys):
    """One of each, with absolute changes, so that the loss is normal."""
    levels = 10 + np.vstack([np.zeros(STOCKS), CHANGES]).cumsum(axis=0)
    columns = {f"S{at:02}": own for at, own in enumerate(levels.T)}
    history = write_history(folder / "stocks.csv", columns)
    return scenario(
        factors={"type": "price", "change": "absolute", "history": history},
        positions=[{"factor": name, "quantity": 1} for name in columns],
        methods=monte_carlo(paths=8192),
        reports={"type": "backtest", "days": DAYS},
        **{"window": WINDOW, "numerics": "fast", **keys},
    )


class Counted(riskrun.Decomposition):
    """Counts the matrices that it is given."""

    type: Literal["counted"] = "counted"
    calls: ClassVar[list] = []

    def root(self, covariance):
        self.calls.append(len(covariance))
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0))


class OwnShocks(riskrun.MarketProcess):
    """A plugin's process, whose law may depend on the root."""

    type: Literal["own_shocks"] = "own_shocks"

    def prepare(self, run):
        return Brownian(run.market.names, run.root, np.zeros(len(run.root)))


@pytest.mark.parametrize("window", [WINDOW, "all"])
@pytest.mark.parametrize("covariance", ["sample", "ewma"])
def test_a_backtest_on_thin_roots_has_each_days_normal_var(tmp_path, covariance, window):
    days = riskrun.run(many_stocks(tmp_path, covariance=covariance, window=window))
    for at, row in enumerate(days.tables["backtest_days"]):
        profits = CHANGES[0 if window == "all" else at : at + WINDOW].sum(axis=1)
        weights = 0.94 ** np.arange(len(profits))[::-1]
        variance = profits.var(ddof=1)
        if covariance == "ewma":
            variance = np.average(profits**2, weights=weights)
        assert row["var"] == approx(Z99 * variance**0.5, rel=2e-3)


@pytest.mark.parametrize("name", ["sample", "ewma"])
def test_a_subclass_with_its_own_matrix_inherits_no_thin_root(tmp_path, name):
    class Stressed(riskrun.Registry.installed().find("covariance", name)):
        """Twice the volatilities."""

        type: Literal["stressed"] = "stressed"

        def estimate(self, run):
            return 4 * super().estimate(run)

    usual, stressed = (
        table(
            many_stocks(tmp_path, covariance=own), "backtest_days", registry=registry_with(Stressed)
        )
        for own in (name, "stressed")
    )
    assert [row["var"] for row in stressed] == approx([2 * row["var"] for row in usual], rel=4e-3)


@pytest.mark.parametrize(
    ("keys", "is_spared"),
    [
        ({}, True),
        ({"process": {"type": "student_t", "dof": 5, "drift": "zero"}}, True),
        ({"numerics": "original"}, False),
        ({"covariance": "ledoit_wolf"}, False),
        ({"process": "own_shocks"}, False),
    ],
)
def test_a_day_is_spared_its_decomposition_only_where_that_is_declared(tmp_path, keys, is_spared):
    Counted.calls.clear()
    book = many_stocks(tmp_path, decomposition="counted", **keys)
    riskrun.run(book, registry=registry_with(Counted, OwnShocks))
    assert len(Counted.calls) == 1 if is_spared else len(Counted.calls) > DAYS


def test_brief_runs_of_many_books_agree_with_full_ones():
    books = option_books(14)
    fast, direct = table(books, "limits"), table(books | {"numerics": "original"}, "limits")
    assert sum(row["paths"] < 10_000 for row in fast) > 20
    assert all(row["paths"] >= 100_000 for row in direct)
    for one, other in zip(fast, direct, strict=True):
        error = np.hypot(one["value_se"], other["value_se"])
        assert one["value"] == approx(other["value"], abs=4 * error)
        assert one["value_se"] < 0.01 * one["value"]
    assert table(books, "limits", workers=1) == fast


@pytest.mark.parametrize("use", [1, 0.8])
def test_a_figure_near_its_limit_or_near_amber_is_run_in_full(use):
    books = option_books(14)
    near = next(row for row in table(books, "limits") if row["paths"] < 10_000)
    (limit,) = (one for one in books["reports"]["limits"] if one["name"] == near["name"])
    limit["limit"] = near["value"] / use
    assert column(table(books, "limits"), "paths")[near["name"]] >= 100_000


@pytest.mark.parametrize(
    ("count", "method"),
    [
        (12, monte_carlo(paths=32_000)),
        (14, monte_carlo("plain", 32_000)),
        (14, monte_carlo(precision=1e-3)),
    ],
)
def test_few_books_plain_paths_and_a_precision_take_no_short_cut(count, method):
    books = option_books(count, methods=method)
    values = [
        column(table(books | {"numerics": numerics}, "limits"), "value")
        for numerics in ("fast", "original")
    ]
    assert values[0] == approx(values[1], rel=1e-7)


class Wary(riskrun.Method):
    """A plugin's simulation that distrusts few paths."""

    warning_codes = ("too_brief",)
    type: Literal["wary"] = "wary"
    paths: int = 32_000

    def with_paths(self, paths):
        return self.model_copy(update={"paths": paths})

    def losses(self, run, horizon):
        if self.paths < 10_000:
            run.warn("too_brief", "these are too few paths")
        return run.losses(run.scenario.methods[0].with_paths(self.paths), horizon)


def test_a_brief_run_that_would_warn_yields_to_a_full_one():
    books = option_books(14)
    books["reports"]["method"] = "wary"
    record = riskrun.run(books, registry=registry_with(Wary))
    assert {row["paths"] for row in record.tables["limits"]} == {32_000}
    assert "too_brief" not in codes(record)


def with_history(folder, positions, **keys):
    """The factors of `mixed_book`, after 40 days of moves three times their usual size."""
    rng, groups = np.random.default_rng(6), []
    for at, group in enumerate(FACTORS):
        is_absolute = group["type"] == "rate" or group.get("change") == "absolute"
        columns = {}
        for name, level in group["levels"].items():
            walk = np.append(rng.normal(0, 3 * VOLATILITIES[name], 40).cumsum()[::-1], 0)
            columns[name] = level + walk if is_absolute else level * np.exp(walk)
        own = {key: value for key, value in group.items() if key != "levels"}
        groups.append(own | {"history": write_history(folder / f"{at}.csv", columns)})
    reports = {"type": "backtest", "days": 20, "confidence": 0.9}
    keys = {"methods": "historical", "window": 20, "numerics": "fast", "reports": reports, **keys}
    return scenario(factors=groups, positions=positions, **keys)


@pytest.mark.parametrize("ageing", [True, False])
@pytest.mark.parametrize(
    ("method", "quotes"), [("historical", "par"), (monte_carlo("plain", 500), "zero")]
)
def test_netting_once_gives_the_days_of_netting_daily(tmp_path, ageing, method, quotes):
    dated = {"maturity": "2031-05-15", "calendar": "XECB"}
    floater = {"type": "floater", "currency": "USD", "notional": 1e6, "frequency": 4, **dated}
    floater["fixing"] = 0.05
    positions = [
        *EVERY_INSTRUMENT,
        bond(**dated),
        swap(**dated, fixing=0.02),
        floater,
        floater,
    ] * 50
    book = with_history(tmp_path, positions, ageing=ageing, methods=method, schedules="calendar")
    book["factors"][0]["quotes"] = quotes
    fast, direct = (table(book | {"numerics": n}, "backtest_days") for n in ("fast", "original"))
    for key in ("loss", "var", "es"):
        size = max(abs(row[key]) for row in direct)
        expected = approx(column(direct, key, "date"), abs=1e-6 * size)
        assert column(fast, key, "date") == expected


def test_a_large_flat_book_has_no_exceptions(tmp_path):
    terms = np.random.default_rng(7).uniform([80, 0.1, 1], [120, 20, 1000], (60, 3)).tolist()
    positions = [
        position
        for sign in (1, -1)
        for strike, years, size in terms
        for position in (
            option(strike=strike, expiry=years, quantity=sign * size),
            bond(maturity=years, notional=sign * size * 1000),
        )
    ]
    days = table(with_history(tmp_path, positions), "backtest_days")
    assert {(row["loss"], row["var"], row["exception"]) for row in days} == {(0, 0, False)}


class Squares(riskrun.Holdings):
    """Each is worth the square of a price. It counts how often it is netted."""

    nettings: ClassVar[list] = []

    def __init__(self, count, factor, declares):
        self.count, self.factor, self.declares = count, factor, declares

    @property
    def depends_on_levels_alone(self):
        return self.declares != "nothing"

    def values(self, spot):
        return np.full(self.count, spot.levels[self.factor] ** 2)

    def profits(self, moves):
        if self.declares == "falsely":
            return np.tile(moves.relative[:, [self.factor]], self.count)
        return moves.levels[:, [self.factor]] ** 2 - self.values(moves.spot)

    def select(self, rows):
        return Squares(len(rows), self.factor, self.declares)

    def netted(self, spot, years):
        self.nettings.append(years)
        return super().netted(spot, years)


class Square(riskrun.Position):
    """A plugin's position."""

    type: Literal["square"] = "square"
    declares: str = Field(description="What its holdings say of themselves.")

    def wanted(self):
        return riskrun.Wanted(names=frozenset(["A"]))

    @classmethod
    def hold(cls, positions, market):
        return Squares(len(positions), market.index("A"), positions[0].declares)


def test_a_plugin_is_netted_once_if_it_declares_that_it_may_be(tmp_path):
    found, nettings = {}, {}
    for declares in ("nothing", "truly"):
        Squares.nettings.clear()
        book = with_history(tmp_path, [{"type": "square", "declares": declares}] * 100)
        days = table(book, "backtest_days", registry=registry_with(Square))
        found[declares], nettings[declares] = column(days, "var", "date"), len(Squares.nettings)
    assert found["truly"] == approx(found["nothing"], rel=1e-10)
    assert nettings["truly"] < 5 < 20 < nettings["nothing"]


def test_the_conformance_suite_finds_a_false_declaration():
    with pytest.raises(ConformanceError, match="depends_on_levels_alone"):
        check_component(Square(declares="falsely"))
