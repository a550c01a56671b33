import numpy as np
import pytest
from arch.univariate import EWMAVariance, ZeroMean
from scipy import stats

import riskrun
from revaluation_cases import black_scholes, mixed_book, option, run_of, tail_by_quadrature
from riskrun_builtin.analytics.market_risk.quadratic import QuadraticForm
from support import codes, figures, fx_book, one_asset, scenario, write_history


def test_filtered_historical_matches_archs_ewma():
    mapping = fx_book(methods={"type": "filtered_historical", "decay": 0.9}, horizons=4)
    run, rescaled = run_of(mapping), []
    for changes in 100 * run.market.changes().values.T:
        model = ZeroMean(changes, volatility=EWMAVariance(0.9), rescale=False)
        past = model.fit(disp="off", backcast=np.mean(changes**2)).conditional_volatility
        today = np.sqrt(0.9 * past[-1] ** 2 + 0.1 * changes[-1] ** 2)
        rescaled.append(changes / 100 * today / past)
    losses = np.sort(-run.book.deltas(run.market.spot) @ np.expm1(2 * np.array(rescaled)))
    row = figures(mapping)
    assert row["var"] == pytest.approx(losses[-3])
    assert row["es"] == pytest.approx(losses[-3:] @ [0.2, 0.4, 0.4])


def test_without_decay_it_is_historical():
    filtered = figures(fx_book(methods={"type": "filtered_historical", "decay": 1}))
    assert filtered["var"] == pytest.approx(figures(fx_book(methods="historical"))["var"])


def test_a_constant_series_has_no_risk_and_a_broken_peg_is_a_warning(tmp_path):
    columns = {"A": [1] * 251, "B": [1] * 200 + [0.9] * 51}
    factors = {"type": "price", "history": write_history(tmp_path / "h.csv", columns)}
    mapping = scenario(factors=factors, methods="filtered_historical")
    assert figures(mapping | {"positions": {"factor": "A", "value": 1}})["var"] == 0
    broken = riskrun.run(mapping | {"positions": {"factor": "B", "value": 1}})
    assert "extreme_rescaling" in codes(broken)


@pytest.mark.parametrize("level", [1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])
@pytest.mark.parametrize(("linear", "square"), [(0, 1), (0, -1), (1, 0.3), (1, -0.3), (1, 0.01)])
@pytest.mark.parametrize("terms", [1, 2, 7])
def test_a_quadratic_form_is_a_noncentral_chi_square(level, linear, square, terms):
    scale = np.sqrt(linear**2 + 2 * terms * square**2)
    form = QuadraticForm(np.eye(terms)[0] * linear / scale, np.full(terms, square / scale))
    centre = (linear / 2 / square) ** 2
    law = stats.ncx2(terms, centre) if linear else stats.chi2(terms)
    exact = square * ((law.ppf(level) if square > 0 else law.isf(level)) - centre)
    assert scale * form.quantile(level) == pytest.approx(exact, abs=1e-8)


def test_with_no_gamma_it_is_delta_normal():
    factors = {"type": "price", "change": "absolute", "levels": {"A": 100}}
    row = figures(one_asset(factors=factors, methods="delta_gamma", horizons=9))
    z = stats.norm.ppf(0.99)
    assert [row["var"], row["es"]] == pytest.approx([600 * z, 6e4 * stats.norm.pdf(z)], rel=1e-10)


@pytest.mark.parametrize("confidence", [0.3, 0.99])
@pytest.mark.parametrize("quantities", [(-1000, -700), (1000, -3000), (1000, 700)])
def test_options_match_quadrature_of_their_expansion(quantities, confidence):
    """A call on a dollar share and a put on the dollar, so that there is a cross gamma."""
    terms = {"rate": 0.02, "carry_yield": 0, "expiry": 0.1}
    held = [
        option(factor="B", strike=50, quantity=quantities[0], **terms),
        option(factor="USD", right="put", strike=0.8, quantity=100 * quantities[1], **terms),
    ]

    def value(share, dollar):
        call = black_scholes(1, 50 * np.exp(share), 50, 0.1, 0.3, 0.02) * 0.8 * np.exp(dollar)
        put = black_scholes(-1, 0.8 * np.exp(dollar), 0.8, 0.1, 0.3, 0.02)
        return quantities[0] * call + 100 * quantities[1] * put

    def loss(first, second):
        """The first two derivatives along the ray to each point."""
        moves = 0.015 * 10**0.5 * first, 0.006 * 10**0.5 * (0.2 * first + 0.96**0.5 * second)
        up, down = (value(step * moves[0], step * moves[1]) for step in (1e-3, -1e-3))
        return -(up - down) / 2e-3 - (up + down - 2 * value(0, 0)) / 2e-6

    row = figures(mixed_book(held, methods="delta_gamma", horizons=10, confidence=confidence))
    exact = tail_by_quadrature(loss, confidence, points=(401, 1001))
    assert [row["var"], row["es"]] == pytest.approx([exact["var"], exact["es"]], rel=3e-4, abs=0.2)


def distribution_of(mapping):
    run = run_of(mapping | {"methods": "delta_gamma"})
    return run, run.losses(run.scenario.methods[0], 10)["market"]


def test_euler_shares_are_the_derivatives_by_each_size():
    def book(first):
        return mixed_book([option(quantity=first), option(factor="B", strike=50, quantity=-3000)])

    _, found = distribution_of(book(-1000))
    up, down = (distribution_of(book(-1000 * k))[1].estimate(0.99) for k in (1.0001, 0.9999))
    var, es = found.position_contributions(0.99)
    assert [var[0], es[0]] == pytest.approx([(up.var - down.var) / 2e-4, (up.es - down.es) / 2e-4])
    for confidence in (0.2, 0.99):
        totals = [found.var(confidence), found.es(confidence)]
        assert np.sum(found.position_contributions(confidence), axis=1) == pytest.approx(totals)


def test_the_cdf_and_the_outcomes_agree_with_the_quantiles():
    _, found = distribution_of(mixed_book([option(quantity=-1000)]))
    points = np.array([-np.inf, found.var(0.05), found.var(0.99), np.inf])
    assert found.cdf(points) == pytest.approx([0, 0.05, 0.99, 1])
    losses, weights = found.outcomes(10_000)
    assert weights[-100:] @ losses[-100:] / 0.01 == pytest.approx(found.es(0.99), rel=2e-3)


def test_a_book_without_risk():
    row = figures(scenario(positions={"currency": "EUR", "amount": 1}, methods="delta_gamma"))
    assert (row["var"], row["es"]) == (0, 0)
