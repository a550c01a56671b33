import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import riskrun
from loss_cases import (
    DECADE,
    assert_close,
    cell,
    fitted,
    monte_carlo,
    panjer,
    parameters,
    refusal,
    register,
    registry,
    run,
)
from plugin_families import Fisk
from riskrun.core.component import Loading
from riskrun.testing import check_component
from support import codes, result

BODY = {"type": "lognormal", "mu": 1, "sigma": 1}
TAIL = {"type": "gpd", "shape": 0.4, "scale": 5, "location": 10}
TIED = {"type": "empirical", "amounts": [1, 2, 2, 5, 10]}
BODY_LAW, TAIL_LAW = stats.lognorm(1, scale=math.e), stats.genpareto(0.4, 10, 5)


def spliced(body=BODY, tail=TAIL, at=10, **keys):
    return {"type": "spliced", "body": body, "tail": tail, "at": at, **keys}


def component(mapping):
    return riskrun.Severity.from_value(mapping, Loading(registry(Fisk), riskrun.Files(".")))


def joined(body, tail, share, least=0, at=10):
    """The CDF of a splice of two SciPy distributions."""

    def cdf(x):
        below = (body.cdf(np.clip(x, least, at)) - body.cdf(least)) / np.diff(body.cdf([least, at]))
        return (1 - share) * below + share * (1 - tail.sf(np.maximum(x, at)) / tail.sf(at))

    return cdf


def past(severity, amounts, **keys):
    return cell(None, severity, events=register(amounts), observed=DECADE, **keys)


@pytest.fixture(scope="module")
def amounts():
    rng = np.random.default_rng(4)
    body = BODY_LAW.isf((np.arange(600) + 0.5) / 600)
    return rng.permutation([*body[(body >= 2) & (body <= 10)], *TAIL_LAW.rvs(80, random_state=rng)])


@pytest.mark.parametrize(
    "mapping",
    [
        spliced(tail_share=0.1),
        spliced(TIED, tail_share=0.3),
        spliced({"type": "constant", "amount": 4}, BODY, at=200, tail_share=0.2),
        spliced(TAIL | {"shape": 1.5, "location": 0}, TAIL | {"shape": 1}, tail_share=0.5),
        spliced(BODY | {"mu": 8}, {"type": "pert", "min": 0, "mode": 9, "max": 90}, tail_share=0.5),
        spliced(tail=spliced(TAIL, BODY, at=40, tail_share=0.2), tail_share=0.1),
        spliced(spliced("empirical", fitted("gamma"), at=3e3), fitted("fisk"), at=1e4),
    ],
)
def test_conforms(mapping):
    check_component(component(mapping))


@pytest.mark.parametrize(("tail", "law"), [(TAIL, TAIL_LAW), (BODY, BODY_LAW)])
@pytest.mark.parametrize("at", [10, 200])
def test_its_tail_and_means_are_those_of_the_two_cut_parts(tail, law, at):
    severity = component(spliced(tail=tail, at=at, tail_share=0.1))
    severity = severity.for_cell(riskrun.Evidence("cell", 1, None, 2, print))
    cdf, sizes = joined(BODY_LAW, law, 0.1, 2, at), np.array([1, 3, 10, 30, 500.0])

    def area(x):
        ends = np.unique(np.minimum([0, 2, at, x], x))
        pieces = pairwise(ends)
        return sum(integrate.quad(lambda t: 1 - cdf(t).item(), *piece)[0] for piece in pieces)

    assert 1 - severity.sf(sizes) == pytest.approx(cdf(sizes))
    assert severity.limited_mean(sizes) == pytest.approx([area(x) for x in sizes], rel=1e-6)
    beyond = integrate.quad(law.sf, at, np.inf)[0] / law.sf(at)
    assert severity.expected_size() == pytest.approx(area(at) + 0.1 * beyond, rel=1e-5)


@pytest.fixture(scope="module")
def tied_reference():
    """Rounding to the nearest node keeps whole amounts exact."""
    cdf = joined(stats.rv_discrete(values=([1, 2, 5, 10], [0.2, 0.4, 0.2, 0.2])), TAIL_LAW, 0.1)
    return panjer(10, cdf, 400, mean=0.9 * 4 + 0.1 * TAIL_LAW.mean(), nodes=4000)


@pytest.mark.parametrize("sampler", ["plain", "antithetic", "sobol", "conditional", "fft"])
def test_a_body_with_ties_serves_every_sampler(sampler, tied_reference):
    method = sampler if sampler == "fft" else monte_carlo(sampler, 40_000)
    record = run(cell(10, spliced(TIED, tail_share=0.1)), methods=method)
    var, es = tied_reference
    assert_close(result(record), var, es if sampler in ("conditional", "fft") else None, 1e-3)
    if sampler == "conditional":
        assert result(record)["var_se"] < 0.003 * var
        assert not codes(record)


def test_ties_that_could_reach_the_var_are_not_conditioned_away():
    rare = cell(1e-4, {"type": "constant", "amount": 250}, "penalty")
    record = run(cell(10, TAIL), rare, methods=monte_carlo("conditional", 20_000))
    assert any("gains nothing" in w["message"] and "total" in w["message"] for w in record.warnings)


def test_it_is_explored_above_an_insurers_limit():
    keys = {"max_loss": 5000, "insurance": {"deductible": 5, "limit": 800}}
    insured = cell(10, spliced(TIED, tail_share=0.1), **keys)
    exact, found = (result(run(insured, methods=m, format=2)) for m in ("fft", monte_carlo()))
    assert found["sampler"] == "explored"
    assert_close(found, exact["var"], exact["es"])


def test_each_part_is_fitted_to_its_own_side(amounts):
    severity = spliced(fitted("lognormal"), fitted("gpd"))
    record = run(past(severity, amounts, threshold=2), methods="fft", reports="fit")
    body, tail = amounts[amounts <= 10], amounts[amounts > 10]

    def nll(p):
        law = stats.lognorm(p[1], scale=math.exp(p[0]))
        return len(body) * math.log(law.cdf(10) - law.cdf(2)) - law.logpdf(body).sum()

    mu, sigma = optimize.minimize(nll, [1, 1], method="Nelder-Mead", tol=1e-6).x
    shape, _, scale = stats.genpareto.fit(tail, floc=10)
    wanted = {"body.mu": mu, "body.sigma": sigma, "tail.shape": shape, "tail.scale": scale}
    wanted |= {"tail.location": 10, "tail_share": len(tail) / len(amounts)}
    assert {key: parameters(record)[key] for key in wanted} == pytest.approx(wanted, rel=1e-3)

    laws = stats.lognorm(sigma, scale=math.exp(mu)), stats.genpareto(shape, 10, scale)
    cdf = joined(*laws, wanted["tail_share"], 2)
    var, _ = panjer(len(amounts) * 365.25 / 3652, cdf, 2 * result(record)["var"])
    assert result(record)["var"] == pytest.approx(var, rel=2e-3)
    distances = [stats.kstest(body, joined(*laws, 0, 2)), stats.kstest(tail, laws[1].cdf)]
    found = {row["part"]: row["ks"] for row in record.tables["fit_families"]}
    assert [found["body"], found["tail"]] == pytest.approx([d.statistic for d in distances], 1e-3)


def test_the_bootstrap_fits_a_nested_tail_again(amounts):
    severity = spliced("empirical", spliced("empirical", fitted("gpd"), at=12), at=5)
    report = {"type": "fit", "bootstrap": 20}
    record = run(past(severity, amounts), methods="fft", reports=report)
    [row], found = record.tables["fit_range"], parameters(record)
    assert found["tail.tail_share"] == pytest.approx((amounts > 12).sum() / (amounts > 5).sum())
    assert row["refits"] == 20
    assert row["low"] < row["var"] < row["high"]
    assert row["high"] > 1.3 * row["low"], "the counts alone would move it by a tenth"


@pytest.mark.parametrize(
    ("severity", "keys", "says"),
    [
        (spliced(), {}, "give `tail_share`, or `events`"),
        (spliced(tail_share=0.1), {"threshold": 11}, "write a loss above 11"),
        (spliced(spliced(at=20, tail_share=0.1), tail_share=0.1), {}, "write a loss below 10"),
        (spliced(TAIL, tail_share=0.1), {}, "this body has no losses from 0 to 10"),
        (spliced(tail=TIED, tail_share=0.1), {}, "this tail has no losses above 10"),
        (spliced(at=99), {"events": register([1, 5, 9])}, "none is in the tail"),
        (spliced(tail=fitted("gpd")), {"events": register([1, 5, 19])}, "has 1 above 10"),
        (spliced(fitted("gamma")), {"events": register([0, 1, 2, 3, 4, 19])}, "losses of zero"),
        (
            spliced(
                tail={"type": "expert", "median": 9, "once_in_years": {50: 99}}, tail_share=0.1
            ),
            {},
            "would change how often",
        ),
    ],
)
def test_what_cannot_be_joined_is_refused(severity, keys, says):
    assert says in refusal(cell(1, severity, **keys))
