import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from daily_cases import AMOUNTS, Z99, column, currencies, ecb, log_changes, plugins, table, values
from support import one_asset, refusal, result, scenario

LEVELS = ecb("2023-06-30")[1]
CHANGES, VALUES = log_changes(LEVELS)[-250:], values(LEVELS[-1])
FIGURES = ("var", "es", "standalone_var", "incremental_var")


def normal_figures(exposures, covariance):
    """Groups x factors in, Euler's formulas out."""
    total = exposures.sum(axis=0)

    def deviation(rows):
        return np.sqrt(np.einsum("...i,ij,...j", rows, covariance, rows))

    shares = exposures @ covariance @ total / deviation(total)
    return {
        "var": Z99 * shares,
        "es": norm.pdf(Z99) / 0.01 * shares,
        "standalone_var": Z99 * deviation(exposures),
        "incremental_var": Z99 * (deviation(total) - deviation(total - exposures)),
    }


def normal_book(exposures, method, **keys):
    """One position a row, in factors with absolute changes, so that the loss is exactly normal."""
    names = [f"F{at}" for at in range(exposures.shape[1])]
    positions = [
        {"factor": names[np.abs(row).argmax()], "quantity": row.sum()} for row in exposures
    ]
    return scenario(
        factors={"type": "price", "change": "absolute", "levels": dict.fromkeys(names, 1)},
        positions=positions,
        covariance={
            "type": "declared",
            "volatilities": dict.fromkeys(names, 1),
            "correlation": 0.3,
        },
        methods=method,
        **{"reports": "contributions", **keys},
    )


def equicorrelated(count):
    return 0.3 + 0.7 * np.eye(count)


def mixed_book(method, by):
    option = {"type": "option", "factor": "USD", "strike": 0.92, "expiry": 0.1, "volatility": 0.08}
    option |= {"rate": 0.03, "carry_yield": 0.05, "labels": {"Desk": "options"}}
    book = currencies(methods=[method], reports={"type": "contributions", "by": by})
    book["positions"] += [
        {**option, "right": "put", "quantity": 5e6, "book": "Trading"},
        {**option, "right": "call", "quantity": -2e6},
        {"currency": "EUR", "amount": 1e6},
    ]
    return book | {"confidence": [0.95, 0.99], "horizons": [1, 10], "books": ["Empty"]}


def test_books_have_eulers_shares_and_an_empty_book_has_none():
    book = currencies(methods="delta_normal", reports={"type": "contributions", "by": "book"})
    book["books"] = ["Empty"]
    del book["positions"][2]["book"]
    members = np.array([[0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    exact = normal_figures(members * VALUES, np.cov(CHANGES.T))
    rows = table(book, "contributions")
    assert [row["name"] for row in rows] == ["Empty", "Funding", "(no book)", "Trading"]
    for key in FIGURES:
        assert [row[key] for row in rows] == approx(exact[key], abs=1e-6)


@pytest.mark.parametrize("rule", ["upper", "linear"])
def test_historical_shares_are_the_losses_on_the_days_that_set_the_figures(rule):
    losses = -np.expm1(CHANGES) * VALUES
    worst = losses[np.argsort(-losses.sum(axis=1))]

    def var(outcomes):
        return np.quantile(outcomes, 0.99, axis=0, method=rule.replace("upper", "higher"))

    total = losses.sum(axis=1)
    exact = {
        "var": worst[2] if rule == "upper" else 0.51 * worst[2] + 0.49 * worst[3],
        "es": (worst[0] + worst[1] + worst[2] / 2) / 2.5,
        "standalone_var": var(losses),
        "incremental_var": var(total) - var(total[:, None] - losses),
    }
    book = currencies(methods="historical", quantile=rule, reports="contributions")
    rows = table(book, "contributions")
    for key in FIGURES:
        assert [row[key] for row in rows] == approx(exact[key])
        assert all(row[f"{key}_se"] is None for row in rows)


@pytest.mark.parametrize("factors", [3, 16])
@pytest.mark.parametrize("sampler", ["plain", "antithetic", "sobol", "stratified"])
def test_simulated_figures_are_within_their_errors_of_the_closed_forms(sampler, factors):
    exposures = np.diag(np.random.default_rng(1).normal(0.5, 1, factors))
    method = {"type": "monte_carlo", "paths": 40_000, "sampler": sampler}
    rows = table(normal_book(exposures, method), "contributions")
    exact = normal_figures(exposures, equicorrelated(factors))
    for key in FIGURES:
        errors = np.array([row[f"{key}_se"] for row in rows])
        assert (np.abs([row[key] for row in rows] - exact[key]) < 4 * errors).all()
        assert errors.max() < 0.025 * exact["var"].sum()


@pytest.mark.parametrize("by", ["position", "factor", "book", "desk"])
@pytest.mark.parametrize(
    "method",
    [
        {"type": "monte_carlo", "paths": 8192},
        "historical",
        "filtered_historical",
        "delta_normal",
        "delta_gamma",
        "cautious",
    ],
    ids=str,
)
def test_shares_add_up_to_the_results_with_one_row_a_name(method, by):
    record = riskrun.run(mixed_book(method, by), registry=plugins())
    for total in (row for row in record.results if row["scope"] == "total"):
        where = {key: total[key] for key in ("horizon", "confidence")}
        rows = [row for row in record.tables["contributions"] if where.items() <= row.items()]
        assert len(rows) == len({row["name"] for row in rows}) > 1
        for key in ("var", "es"):
            assert sum(row[key] for row in rows) == approx(total[key], rel=1e-12)


@pytest.mark.parametrize("method", ["historical", "delta_gamma"])
def test_a_share_is_the_derivative_by_the_positions_size(method):
    book = mixed_book(method, "position") | {"confidence": 0.99, "horizons": 10}
    put = table(book, "contributions")[4]

    def var(quantity):
        return result(riskrun.run(book, {"reports": "var", "positions.4.quantity": quantity}))[
            "var"
        ]

    assert put["var"] == approx((var(5.001e6) - var(4.999e6)) / 2e3 * 5e6, rel=1e-4)
    assert put["incremental_var"] == approx(var(5e6) - var(0))


def test_a_plugin_that_shows_no_outcomes_is_differentiated():
    rows = table(
        currencies(methods="cautious", reports="contributions"), "contributions", registry=plugins()
    )
    losses = -CHANGES * VALUES
    total = losses.sum(axis=1)
    assert [row["var"] for row in rows] == approx(losses[total.argmax()])
    assert [row["standalone_var"] for row in rows] == approx(losses.max(axis=0))
    left = (total[:, None] - losses).max(axis=0)
    assert [row["incremental_var"] for row in rows] == approx(total.max() - left)


def test_by_factor_gives_each_its_own_effect_and_keeps_the_product_apart():
    book = currencies(methods="historical", reports={"type": "contributions", "by": "factor"})
    price = {"type": "price", "currency": "USD", "names": {"S": "GBP"}}
    book["factors"] = [book["factors"], {**price, "history": book["factors"]["history"]}]
    book["positions"] = [{"factor": "S", "value": 1e6}]
    stock, dollar = np.expm1(-CHANGES[:, 1]), np.expm1(CHANGES[:, 3])
    at = np.argsort((1 + stock) * (1 + dollar))[2]
    effects = {"S": stock[at], "USD": dollar[at], "(time and cross effects)": (stock * dollar)[at]}
    shares = column(table(book, "contributions"), "var")
    assert shares == approx({name: -1e6 * effect for name, effect in effects.items()})


def test_by_factor_on_options_agrees_between_paths_and_the_parabola():
    def shares(method):
        book = mixed_book(method, "factor") | {"confidence": 0.99, "horizons": 1}
        return column(table(book, "contributions"), "var")

    simulated, quadratic = shares("monte_carlo"), shares("delta_gamma")
    for code in AMOUNTS:
        assert simulated[code] == approx(quadratic[code], abs=0.015 * sum(quadratic.values()))


@pytest.mark.parametrize("method", ["monte_carlo", "delta_normal", "delta_gamma"])
def test_many_positions_in_few_factors_keep_their_own_figures(method):
    rng = np.random.default_rng(3)
    exposures = np.eye(3)[rng.integers(3, size=600)] * rng.normal(0.3, 1, (600, 1))
    exposures[0] *= 100
    rows = table(normal_book(exposures, method), "contributions")
    exact = normal_figures(exposures, equicorrelated(3))
    for key in FIGURES:
        allowed = [4 * (row[f"{key}_se"] or 0) + 1e-3 * row["standalone_var"] for row in rows]
        assert (np.abs([row[key] for row in rows] - exact[key]) <= allowed).all()
        assert (allowed < 0.1 * exact["standalone_var"]).all()


def test_foreign_holdings_with_other_betas_are_not_taken_for_multiples():
    book = currencies(methods="historical", reports="contributions")
    price = {"type": "price", "currency": "USD", "names": {"S": "GBP"}}
    book["factors"] = [book["factors"], {**price, "history": book["factors"]["history"]}]
    held = [(1e6, 1), (-2e6, 1), (1e6, 2.5), (0, 1)]
    book["positions"] = [{"factor": "S", "value": value, "beta": beta} for value, beta in held]
    stock, dollar = np.expm1(-CHANGES[:, 1]), np.exp(CHANGES[:, 3])
    exact = [np.sort(-value * ((1 + beta * stock) * dollar - 1))[-3] for value, beta in held]
    assert [row["standalone_var"] for row in table(book, "contributions")] == approx(exact)


def test_a_position_alone_on_the_same_paths_has_its_standalone_var():
    book = currencies(methods={"type": "monte_carlo", "paths": 30_000, "sampler": "plain"})
    book["factors"] = {**book["factors"], "names": list(AMOUNTS)}
    rows = table(book | {"reports": "contributions"}, "contributions")
    alone = result(riskrun.run(book | {"positions": book["positions"][:1]}))
    rest = result(riskrun.run(book | {"positions": book["positions"][1:]}))
    assert rows[0]["standalone_var"] == approx(alone["var"])
    assert rows[0]["incremental_var"] == approx(sum(row["var"] for row in rows) - rest["var"])


def test_threads_change_no_digit():
    book = normal_book(np.diag(np.arange(1.0, 15)), {"type": "monte_carlo", "paths": 40_000})
    assert table(book, "contributions", workers=1) == table(book, "contributions", workers=3)


@pytest.mark.parametrize("method", ["monte_carlo", "historical", "delta_normal", "delta_gamma"])
def test_a_perfect_hedge_has_no_risk_to_share(method):
    positions = [{"currency": "USD", "amount": amount} for amount in (1e6, -1e6)]
    book = currencies(positions=positions, methods=method, reports="contributions")
    long, short = table(book, "contributions")
    assert long["var"] + short["var"] == approx(0, abs=1e-6)
    assert long["incremental_var"] == approx(-short["standalone_var"])
    assert short["standalone_var"] > 5000


def cells(**keys):
    """Two cells with one severity: given the total, each has its rate's part of it on average."""
    severity = {"type": "gamma", "shape": 2, "scale": 1000}
    losses = [
        {"name": name, "type": "compound_poisson", "rate": rate, "severity": severity}
        for name, rate in (("rare", 1), ("often", 3))
    ]
    return scenario(**{"losses": losses, "confidence": 0.99, "reports": "contributions", **keys})


@pytest.mark.parametrize("method", ["monte_carlo", "fft", {"type": "monte_carlo", "paths": 4096}])
def test_cells_that_differ_only_in_rate_share_by_rate(method):
    record = riskrun.run(cells(methods=method))
    rare, often = record.tables["contributions"]
    total, alone = result(record), result(record, scope="often")
    for key in ("var", "es"):
        assert rare[key] + often[key] == approx(total[key], rel=1e-12)
        noise = np.hypot(rare[f"{key}_se"], total[f"{key}_se"] or 0)
        assert rare[key] == approx(total[key] / 4, abs=4 * noise)
        assert rare[f"{key}_se"] < 0.02 * total[key]
    assert often["standalone_var"] == alone["var"]
    assert rare["incremental_var"] == approx(total["var"] - alone["var"], abs=0.05 * total["var"])


@pytest.mark.parametrize(
    "dependence", ["independent", "comonotonic", {"type": "gaussian", "correlation": 0.5}]
)
def test_the_market_is_one_more_cell(dependence):
    book = currencies(
        dependence=dependence, **cells(methods={"type": "monte_carlo", "paths": 20_000})
    )
    record = riskrun.run(book | {"horizons": 10})
    shares = column(record.tables["contributions"], "var")
    assert list(shares) == ["market", "rare", "often"]
    assert sum(shares.values()) == approx(result(record)["var"], rel=1e-12)
    assert shares["market"] == approx(result(record, scope="market")["var"], rel=0.05)


def test_an_infinite_mean_leaves_no_es_to_share():
    book = cells()
    book["losses"][0] = {
        **book["losses"][0],
        "severity": {"type": "gpd", "shape": 1.2, "scale": 1e3},
    }
    rows = table(book, "contributions")
    assert [row["es"] for row in rows] == [None, None]
    assert rows[0]["share"] > 0.9


def test_what_cannot_be_split_is_refused():
    assert "did you mean 'Desk'?" in refusal(mixed_book("historical", "dusk"))
    assert "`by: cell`" in refusal(cells(reports={"type": "contributions", "by": "book"}))
    joined = cells(methods="fft", dependence={"type": "gaussian", "correlation": 0.5})
    assert "gives no total" in refusal(joined)


def test_bands_that_miss_a_var_are_widened(monkeypatch):
    book = normal_book(np.diag(np.arange(1.0, 15)), {"type": "monte_carlo", "paths": 40_000})
    wide = table(book, "contributions")
    monkeypatch.setattr("riskrun_builtin.analytics.allocation.bands._BAND_ERRORS", 0.01)
    monkeypatch.setattr("riskrun_builtin.analytics.allocation.bands._BAND_OUTCOMES", 1)
    narrow = table(book, "contributions")
    assert column(narrow, "standalone_var") == column(wide, "standalone_var")


def test_a_var_inside_an_atom_is_exact():
    """Options that are bought lose their price, and no more, on far over 1% of paths."""
    option = {"type": "option", "factor": "A", "right": "call", "expiry": 0.004, "rate": 0}
    positions = [{**option, "strike": k, "quantity": 100, "volatility": 0.3} for k in (100, 101)]
    method = {"type": "monte_carlo", "paths": 20_000, "sampler": "plain"}
    book = one_asset(positions=positions, methods=method, reports=["contributions", "positions"])
    tables = riskrun.run(book).tables
    for row, held in zip(tables["contributions"], tables["positions"], strict=True):
        assert [row[key] for key in FIGURES] == approx([held["value"]] * 4)
        assert [row[f"{key}_se"] for key in FIGURES] == approx([0] * 4, abs=1e-9)


def test_many_foreign_holdings_with_their_own_betas_keep_their_own_figures(monkeypatch):
    rng = np.random.default_rng(4)
    held = [("AB"[n % 2], rng.normal(0.5, 1), rng.uniform(-0.2, 2)) for n in range(400)]
    volatilities = dict.fromkeys(["A", "B", "USD"], 1e-4)
    book = scenario(
        factors=[
            {"type": "price", "currency": "USD", "levels": {"A": 1, "B": 1}},
            {"type": "fx", "quote": "direct", "levels": {"USD": 1}},
        ],
        positions=[{"factor": name, "value": value, "beta": beta} for name, value, beta in held],
        covariance={"type": "declared", "volatilities": volatilities, "correlation": 0.3},
        reports="contributions",
    )
    book["positions"] += [{"id": "pair", "currency": "USD", "value": 5}] * 2
    exposures = [[v * b * (n == "A"), v * b * (n == "B"), v] for n, v, b in held] + [[0, 0, 10]]
    exact = normal_figures(np.array(exposures), 1e-8 * equicorrelated(3))
    rows = table(book, "contributions")
    for key, tolerance in zip(FIGURES, (0.01, 0.01, 0.04, 0.06), strict=True):
        misses = np.abs([row[key] for row in rows] - exact[key])
        assert (misses < tolerance * exact["standalone_var"]).all()
    monkeypatch.setattr("riskrun_builtin.analytics.allocation.linear._WIDEST_RATIO", 1)
    assert column(rows, "var") == approx(column(table(book, "contributions"), "var"), rel=1e-9)
