"""The suite on severities without a mean, and on frequencies."""

import math
from typing import Literal

import pytest
from scipy import stats

import riskrun
from plugin_kinds import Geometric
from riskrun.testing import ConformanceError, check_component

LAWS = {
    "pareto 1": stats.pareto(1),
    "pareto 0.3": stats.lomax(0.3, scale=1e4),
    "half-Cauchy": stats.halfcauchy(),
    "Lévy": stats.levy(),
    "log-logistic": stats.fisk(0.8, scale=100),
    "barely finite": stats.pareto(1.02),
}


class Wild(riskrun.Severity):
    """One of the laws above, which may claim a mean."""

    type: Literal["wild"] = "wild"
    law: str
    claimed: str | None = None

    def distribution(self):
        return LAWS[self.law]

    def expected_size(self):
        return float(self.claimed) if self.claimed else super().expected_size()


@pytest.mark.parametrize("law", LAWS)
def test_a_severity_must_know_whether_it_has_a_mean(law):
    has_mean = law == "barely finite"
    assert math.isfinite(Wild(law=law).expected_size()) == has_mean
    check_component(Wild(law=law))
    check_component(Wild(law=law, claimed="51" if has_mean else "inf"))
    with pytest.raises(ConformanceError, match="but its tail gives a mean of"):
        check_component(Wild(law=law, claimed="inf" if has_mean else "1e30"))


@pytest.mark.parametrize("shape", [1, 1.5, 4])
def test_the_built_in_pareto_without_a_mean_conforms(shape):
    check_component(riskrun.Registry.installed().find("severity", "gpd")(shape=shape, scale=1e4))


class WrongMean:
    pmf = stats.poisson(3).pmf

    def mean(self):
        return 4


@pytest.mark.parametrize(
    ("name", "broken", "fault"),
    [
        ("distribution", lambda s, years: WrongMean(), "`mean` is not that of its `pmf`"),
        ("distribution", lambda s, years: stats.poisson(3 / years), "longer time has fewer"),
        ("distribution", lambda s, years: stats.norm(3), "without `pmf`"),
        ("counts", lambda s, y: riskrun.SteadyFrequency(rate=3).counts(y), "not drawn from"),
    ],
)
def test_a_faulty_frequency_is_caught(monkeypatch, name, broken, fault):
    monkeypatch.setattr(Geometric, name, broken)
    with pytest.raises(ConformanceError, match=fault):
        check_component(Geometric(mean=3))
