"""A rate that each path draws from a PERT distribution."""

import numpy as np
import pytest
from scipy import integrate, stats

from loss_cases import LIGHT, assert_close, cell, gamma_sum, monte_carlo, refusal, run

ESTIMATE = {"min": 0.1, "mode": 0.5, "max": 4}


def mixed(rate, count_at, top):
    """The count's distribution, by adaptive quadrature over the rate."""
    span = rate["max"] - rate["min"]
    below = 4 * (rate["mode"] - rate["min"]) / span
    pert, counts = stats.beta(1 + below, 5 - below, rate["min"], span), np.arange(top)
    chances, _ = integrate.quad_vec(
        lambda r: count_at(r).pmf(counts) * pert.pdf(r), *pert.support(), epsrel=1e-7
    )
    return stats.rv_discrete(values=(counts, chances / chances.sum()))


def test_every_sampler_and_fft_hold_the_rate_for_the_whole_horizon():
    samplers = [monte_carlo(s, 40_000) for s in ("plain", "antithetic", "sobol", "conditional")]
    keys = {"horizons": ["3y"], "confidence": 0.99, "format": 2}
    record = run(cell(ESTIMATE, LIGHT), methods=[*samplers, "fft"], **keys)
    counts = mixed(ESTIMATE, lambda rate: stats.poisson(3 * rate), 70)
    for row in record.results:
        assert_close(row, *gamma_sum(counts, 2, 3, 0.99))
        assert row["expected_loss"] == pytest.approx(3 * 6.1 / 6 * 6)


@pytest.mark.parametrize(
    ("rate", "keys", "count_at"),
    [
        ({"min": 0, "mode": 0, "max": 600}, {}, stats.poisson),
        (
            {"min": 5, "mode": 30, "max": 30},
            {"type": "compound_negative_binomial", "dispersion": 3},
            lambda rate: stats.nbinom(rate / 2, 1 / 3),
        ),
    ],
)
def test_a_wide_range_and_a_dispersed_count(rate, keys, count_at):
    record = run(cell(rate, LIGHT, **keys), methods="fft")
    assert_close(record.results[0], *gamma_sum(mixed(rate, count_at, 900), 2, 3, 0.999))


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ({"min": 2, "mode": 1, "max": 3}, "out of order"),
        ({"min": 2, "mode": 2, "max": 2}, "write `rate: 2`"),
        ({"min": 1, "max": 3}, "mode"),
        (-1, "above 0"),
    ],
)
def test_a_bad_estimate_is_refused_once(rate, words):
    message = refusal(cell(rate))
    assert words in message
    assert len(message.splitlines()) == 1
