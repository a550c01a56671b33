from functools import cache
from typing import Literal

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskrun
from loss_cases import LIGHT, assert_close, cell, gamma_sum, monte_carlo, refusal, run
from support import codes, one_asset, result

CELLS = cell(2, LIGHT, "a"), cell(5, LIGHT, "b")
GAUSSIAN = {"type": "gaussian", "correlation": 0.4}
STUDENT = {"type": "student_t", "correlation": 0.4, "dof": 3}
LEVEL = 0.99
BOOK = {
    k: v for k, v in one_asset(0.01, 200).items() if k in ("factors", "positions", "covariance")
}
BOOK_VOLATILITY = 0.01 * 250**0.5


@cache
def exact_cdf(rate):
    losses, counts = np.linspace(0, 250, 2500), np.arange(1, 40)
    sums = stats.gamma.cdf(losses, 2 * counts[:, None], scale=3)
    return losses, np.exp(-rate) + stats.poisson(rate).pmf(counts) @ sums


def cell_at(rate, ranks):
    losses, below = exact_cdf(rate)
    return np.interp(ranks, below, losses)


def book_at(ranks):
    return -200 * np.expm1(-BOOK_VOLATILITY * stats.norm.ppf(ranks))


@cache
def scipy_ranks(kind):
    shape = [[1, 0.4], [0.4, 1]]
    if kind == "gaussian":
        return stats.norm.cdf(stats.multivariate_normal(cov=shape).rvs(10**6, random_state=0)).T
    return stats.t(3).cdf(stats.multivariate_t(shape=shape, df=3).rvs(10**6, random_state=0)).T


def var_and_es(losses):
    var = np.quantile(losses, LEVEL)
    return var, losses[losses > var].mean()


@pytest.mark.parametrize("sampler", ["plain", "sobol", "conditional"])
@pytest.mark.parametrize("copula", [GAUSSIAN, STUDENT], ids=["gaussian", "student_t"])
def test_a_copula_matches_scipys_on_exact_marginals(copula, sampler):
    first, second = scipy_ranks(copula["type"])
    method = monte_carlo(sampler, 400_000 if sampler == "plain" else 100_000)
    record = run(*CELLS, dependence=copula, confidence=LEVEL, methods=method)
    assert_close(result(record), *var_and_es(cell_at(2, first) + cell_at(5, second)), slack=0.002)


def test_a_copulas_error_counts_that_of_its_tables():
    copula, method = {"type": "gaussian", "correlation": 1}, monte_carlo("plain", 200_000)
    record = run(*CELLS, dependence=copula, confidence=LEVEL, methods=method)
    for error in ("var_se", "es_se"):
        parts = [result(record, scope=scope)[error] for scope in "ab"]
        # The ranks move both parts at once, and each table has an error of its own.
        assert result(record)[error] == pytest.approx(np.hypot(sum(parts), np.hypot(*parts)), 0.2)


def test_comonotonic_figures_add():
    record = run(*CELLS, dependence="comonotonic", reports=["var", "histogram"])
    exact = np.sum([gamma_sum(stats.poisson(rate), 2, 3, 0.999) for rate in (2, 5)], axis=0)
    assert_close(result(record), *exact)
    assert result(record)["var"] == sum(result(record, scope=scope)["var"] for scope in "ab")
    ranks = (np.arange(10_000) + 0.5) / 10_000
    sums = cell_at(2, ranks) + cell_at(5, ranks)
    for row in record.tables["histogram"][1:]:
        wanted = ((sums > row["from"]) & (sums <= row["to"])).mean()
        assert row["probability"] == pytest.approx(wanted, abs=0.005)


def test_a_total_under_a_copula_reaches_its_precision():
    record = run(*CELLS, dependence=STUDENT, confidence=LEVEL, methods=monte_carlo(precision=0.005))
    assert all(row["var_se"] <= 0.005 * row["var"] for row in record.results)
    assert not codes(record)


def test_a_matrix_goes_by_its_names():
    cells = *CELLS, cell(2, LIGHT, "c")
    matrix = {"type": "gaussian", "names": ["c", "a", "b"], "correlation": [[1], [1, 1], [0, 0, 1]]}
    first, second = np.random.default_rng(0).random((2, 10**6))
    wanted = var_and_es(2 * cell_at(2, first) + cell_at(5, second))
    assert_close(result(run(*cells, dependence=matrix, confidence=LEVEL)), *wanted, slack=0.002)


@cache
def book_plus_cell_var():
    losses, below = exact_cdf(5)
    ranks = (np.arange(20_000) + 0.5) / 20_000
    book = book_at(ranks)

    def covered(x):
        return integrate.trapezoid(np.interp(x - book, losses, below, left=0), ranks) + 1 / 20_000

    return optimize.brentq(lambda x: covered(x) - LEVEL, 0, 300)


@pytest.mark.parametrize(
    "sampler", ["auto", "plain", "antithetic", "sobol", "stratified", "conditional"]
)
def test_a_market_book_and_an_independent_cell_convolve(sampler):
    record = run(CELLS[1], **BOOK, horizons="1y", methods=monte_carlo(sampler, 50_000))
    assert_close(result(record), book_plus_cell_var(), slack=0.001)
    assert_close(result(record, scope="market"), book_at(LEVEL))
    assert result(record)["sampler"] == sampler.replace("auto", "plain")


def test_conditional_serves_a_total_with_a_market_book():
    methods = [monte_carlo("conditional", 50_000), monte_carlo("plain", 10**6)]
    record = run(cell(3), **BOOK, horizons="1y", confidence=0.995, methods=methods)
    cut, plain = (row for row in record.results if row["scope"] == "total")
    assert_close(plain, cut["var"])
    assert cut["var_se"] < plain["var_se"] / 5


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
def test_a_copula_joins_a_market_book_too(sampler):
    first, second = scipy_ranks("student_t")
    record = run(CELLS[1], **BOOK, horizons="1y", dependence=STUDENT, methods=monte_carlo(sampler))
    assert_close(result(record), *var_and_es(book_at(first) + cell_at(5, second)), slack=0.002)


class Parts(riskrun.Report):
    """The VaR of the sum of the parts that the total draws again."""

    type: Literal["parts"] = "parts"

    def build(self, run):
        blocks = [draw()[0] for draw in run.losses(self.chosen_method(run), 250)["total"].parts]
        losses = np.sort(np.concatenate([sum(block.values()) for block in blocks]))
        row = {"var": losses[int(LEVEL * len(losses))], "names": " ".join(blocks[0])}
        yield riskrun.Table("parts", "Parts", [riskrun.Column("var")], [row])


@pytest.mark.parametrize("dependence", ["independent", "comonotonic", GAUSSIAN])
@pytest.mark.parametrize("sampler", ["antithetic", "conditional"])
def test_a_total_draws_its_parts_again(dependence, sampler):
    keys = {"dependence": dependence, "methods": monte_carlo(sampler, 50_000), "horizons": "1y"}
    record = run(*CELLS, **BOOK, **keys, plugins=[Parts], reports="parts")
    [row] = record.tables["parts"]
    assert row["names"] == "market a b"
    is_same = dependence == GAUSSIAN or (dependence, sampler) == ("independent", "antithetic")
    assert row["var"] == pytest.approx(result(record)["var"], 1e-12 if is_same else 0.02)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlation": 30}, "not between -1 and 1"),
        ({"correlation": -0.6}, "the lowest possible is -0.5"),
        ({"correlation": [[1], [0.2, 1]]}, "`names`"),
        ({"correlation": [[1], [0.2, 1]], "names": ["a", "b"]}, "lacks c"),
        ({"correlation": [[1], [0.2, 1]], "names": ["a", "bb"]}, "did you mean 'b'"),
        ({"correlation": [[1, 0.1], [0.2, 1]], "names": ["a", "b"]}, "symmetric"),
        ({"correlation": [[1], [0.9, 1], [0.9, 0, 1]], "names": list("abc")}, "contradict"),
    ],
)
def test_impossible_correlations_are_refused(keys, words):
    assert words in refusal(*CELLS, cell(1, name="c"), dependence={"type": "gaussian", **keys})
