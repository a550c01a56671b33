import pickle

import numpy as np
import pytest
import QuantLib as ql
from scipy import optimize, stats

import riskrun
from revaluation_cases import (
    DELTA_HEDGED,
    DIRECTIONAL,
    FREQUENT_JUMPS,
    RARE_JUMPS,
    Merton,
    is_near,
    run_of,
)
from support import codes, figures, fx_book, one_asset, refusal, scenario

JUMPS = [{"factors": ["USD", "JPY"], "rate": 20, "mean": -0.01, "volatility": 0.02}]
HESTON = {"type": "heston", "reversion": 5, "vol_of_variance": 3}
PROCESSES = {
    "innovations": {"type": "gbm", "innovations": {"type": "student_t", "dof": 6}},
    "student_t": {"type": "student_t", "dof": 6},
    "jump_diffusion": {"type": "jump_diffusion", "jumps": JUMPS},
    "garch": {"type": "garch", "window": 500},
    "heston": HESTON | {"leverage": {"USD": -0.7}},
}


def simulated(run, horizon, paths=100_000):
    rng, dynamics = np.random.default_rng(0), pickle.loads(pickle.dumps(run.dynamics))
    normals = rng.standard_normal((paths, dynamics.dimension))
    return normals, dynamics.changes(normals, horizon, rng)


def test_uncorrelated_t_factors_share_their_mixing_draw():
    mapping = scenario(
        factors={"type": "price", "change": "absolute", "levels": {"A": -1, "B": 5}},
        positions=[{"factor": name, "quantity": 1} for name in "AB"],
        covariance={"type": "declared", "volatilities": {"A": 3, "B": 4}},
        process={"type": "student_t", "dof": 3.5, "drift": {"A": 1}},
    )
    assert is_near(figures(mapping), 5 * stats.t.ppf(0.99, 3.5) / stats.t.std(3.5) - 1)


def test_periods_of_t_are_independent():
    days = stats.t.rvs(4, size=(400_000, 5), random_state=1).sum(axis=1) * 0.02 / stats.t.std(4)
    _, changes = simulated(run_of(one_asset(process={"type": "student_t", "dof": 4})), 5)
    assert stats.ks_2samp(changes[:, 0], days).pvalue > 0.001


@pytest.mark.parametrize("model", [FREQUENT_JUMPS, RARE_JUMPS, Merton(2500, -0.001, 0.002, 10)])
def test_jumps_match_mertons_mixture(model):
    row, exact = figures(model.scenario()), model.exact()
    assert is_near(row, exact["var"])
    assert is_near(row, exact["es"], "es")


def test_a_jump_hits_its_factors_together():
    run = run_of(fx_book(process=PROCESSES["jump_diffusion"]))
    hit = np.isin(run.market.names, ["USD", "JPY"])
    exact = 10 * run.covariance + 0.8 * (0.01**2 + 0.02**2) * np.outer(hit, hit)
    assert np.cov(simulated(run, 10)[1].T) == pytest.approx(exact, abs=0.02 * exact.max())


@pytest.mark.parametrize(
    ("reversion", "volatility", "leverage", "horizon", "steps"),
    [(5, 3, -0.7, 20, 1), (1, 8, -0.5, 30, 2), (30, 6, 0.6, 10, 2)],
)
def test_heston_matches_quantlibs_distribution(reversion, volatility, leverage, horizon, steps):
    variance = 250 * 0.02**2
    flat = ql.YieldTermStructureHandle(
        ql.FlatForward(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())
    )
    model = (variance, reversion, variance, volatility * variance**0.5, leverage)
    law = ql.HestonRNDCalculator(
        ql.HestonProcess(flat, flat, ql.QuoteHandle(ql.SimpleQuote(1)), *model)
    )
    low = optimize.brentq(lambda x: law.cdf(x, horizon / 250) - 0.01, -1, 0, xtol=1e-6)
    process = {"type": "heston", "reversion": reversion, "vol_of_variance": volatility}
    process |= {"leverage": {"A": leverage}, "steps": steps, "drift": "zero"}
    row = figures(one_asset(process=process, horizons=horizon))
    assert is_near(row, -1e6 * np.expm1(low), relative=0.003)


@pytest.mark.parametrize("reversion", [0, 4, 1e5])
def test_heston_with_a_steady_variance_is_gbm(reversion):
    process = {
        "type": "heston",
        "reversion": reversion,
        "vol_of_variance": 0,
        "leverage": {"A": -1},
    }
    row = figures(one_asset(process=process, horizons=4))
    assert is_near(row, -1e6 * np.expm1(0.04 * stats.norm.ppf(0.01)))


@pytest.mark.parametrize("name", ["student_t", "heston"])
def test_the_covariance_is_kept(name):
    run = run_of(fx_book(process=PROCESSES[name]))
    exact = 5 * run.covariance
    assert np.cov(simulated(run, 5)[1].T) == pytest.approx(exact, abs=0.02 * exact.max())


@pytest.mark.parametrize("name", PROCESSES)
def test_loadings_are_the_response_to_the_terminal_normals(name):
    run = run_of(fx_book(process=PROCESSES[name]))
    normals, changes = simulated(run, 5)
    response = changes.T @ normals / len(normals)
    assert run.dynamics.loadings(5) == pytest.approx(response, abs=0.05 * response.max())


@pytest.mark.parametrize("name", PROCESSES)
def test_every_sampler_agrees(name):
    samplers = ("plain", "antithetic", "sobol", "stratified", "auto")
    methods = [{"type": "monte_carlo", "sampler": s, "paths": 32_768} for s in samplers]
    record = riskrun.run(fx_book(process=PROCESSES[name], methods=methods, horizons=3))
    plain, *others = (row for row in record.results if row["scope"] == "total")
    assert len(others) == 4
    for row in others:
        assert abs(row["var"] - plain["var"]) < 4 * np.hypot(row["var_se"], plain["var_se"])


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("decomposition", ["cholesky", "eigen"])
def test_pegs_duplicates_and_home_cash(name, decomposition):
    keys = {"process": PROCESSES[name], "decomposition": decomposition, "horizons": 2}
    keys |= {"methods": {"type": "monte_carlo", "paths": 4000}, "reports": "process"}
    twin = {"type": "fx", "quote": "indirect", "history": fx_book()["factors"]["history"]}
    twin["names"] = {"USD": "USD", "XUS": "USD", "BGN": "BGN", "JPY": "JPY"}
    amounts = {"USD": 1e6, "XUS": -1e6, "BGN": 1e6}
    held = [{"currency": code, "amount": amount} for code, amount in amounts.items()]
    if name != "jump_diffusion":
        assert figures(fx_book(factors=twin, positions=held, **keys))["var"] == pytest.approx(
            0, abs=0.01
        )
    assert figures(fx_book(positions=held[2:], **keys))["var"] == 0
    assert figures(fx_book(positions={"currency": "EUR", "amount": 1}, **keys))["var"] == 0


@pytest.mark.parametrize("book", [DIRECTIONAL, DELTA_HEDGED, FREQUENT_JUMPS, RARE_JUMPS])
def test_error_bars_cover(book):
    exact, registry = book.exact(), riskrun.Registry.installed()
    mapping = book.scenario(methods={"type": "monte_carlo", "paths": 20_000})
    rows = [figures(mapping | {"seed": seed}, registry=registry) for seed in range(40)]
    for measure in ("var", "es"):
        scores = [(row[measure] - exact[measure]) / row[f"{measure}_se"] for row in rows]
        assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_the_report_shows_the_parameters():
    record = riskrun.run(one_asset(process=HESTON | {"leverage": {"A": -0.5}}, reports="process"))
    found = {(row["factor"], row["parameter"]): row["value"] for row in record.tables["process"]}
    assert found == {
        (None, "reversion"): 5,
        (None, "vol_of_variance"): 3,
        ("A", "mean"): 0,
        ("A", "volatility"): pytest.approx(0.02),
        ("A", "leverage"): -0.5,
    }


def test_unknown_and_unused_factors():
    assert "no factor 'USD'" in refusal(one_asset(process=PROCESSES["jump_diffusion"]))
    assert "no factor 'USD'" in refusal(one_asset(process=PROCESSES["heston"]))
    assert "leverage" in refusal(fx_book(process=HESTON | {"leverage": {"USD": 0.1, "GBP": 0.1}}))
    unheld = fx_book(process=HESTON | {"leverage": {"SEK": 0.5}})
    assert "unused_setting" in codes(riskrun.run(unheld))
