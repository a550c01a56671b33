"""A third party's holdings, distributions, processes and reports are treated as built-ins are."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import riskrun
from plugin_kinds import Doubled, Power
from support import codes, one_asset, refusal, registry_with, scenario

Z = stats.norm.ppf(0.99)


@dataclass
class Contracts(riskrun.Holdings):
    """Futures on a foreign price, with the contract's own bumped deltas."""

    sizes: np.ndarray
    price: int
    fx: int

    def values(self, spot):
        return 0 * self.sizes

    def profits(self, moves):
        gains = moves.levels[:, [self.price]] - moves.spot.levels[self.price]
        return self.sizes * gains * moves.levels[:, [self.fx]]

    def select(self, rows):
        return Contracts(self.sizes[rows], self.price, self.fx)

    def linear_terms(self):
        ones = np.ones(len(self.sizes), int)
        return self.sizes, self.price * ones, self.fx * ones, 1.0 * ones, 0.0 * ones


class Contract(Power):
    type: Literal["contract"] = "contract"

    @classmethod
    def hold(cls, positions, market):
        return Contracts(np.array([p.size for p in positions]), market.index("A"), market.fx("USD"))


@dataclass
class Gaussian(riskrun.LossDistribution):
    deviation: float

    def estimate(self, confidence):
        z = stats.norm.ppf(confidence)
        es = stats.norm.pdf(z) / (1 - confidence)
        return riskrun.Estimate(z * self.deviation, es * self.deviation)

    def cdf(self, losses):
        return stats.norm.cdf(losses, scale=self.deviation)


class Independent(riskrun.Method):
    """Independent normal changes of 1%. It refuses any book but the scenario's."""

    type: Literal["independent"] = "independent"

    def losses(self, run, horizon):
        assert len(run.book.positions) == 2
        found = Gaussian(0.01 * np.linalg.norm(run.book.deltas(run.market.spot)))
        found.normal_covariance = lambda: 1e-4 * np.eye(2)
        return {riskrun.MARKET: found}


class EvenSplit(riskrun.Method):
    """A deviation of 1 whatever the book, so that differences would give contributions of 0."""

    type: Literal["even_split"] = "even_split"

    def losses(self, run, horizon):
        found = Gaussian(1.0)
        found.position_contributions = lambda p: np.outer([found.var(p), found.es(p)], [0.5, 0.5])
        return {riskrun.MARKET: found}


class Longer(riskrun.Method):
    """Delta-normal over four times the horizon."""

    type: Literal["longer"] = "longer"

    def losses(self, run, horizon):
        return run.registry.find("method", "delta_normal")().losses(run, 4 * horizon)


class Bell(riskrun.Innovation):
    is_standard_normal = True
    type: Literal["bell"] = "bell"


class Shocked(Doubled):
    type: Literal["shocked"] = "shocked"
    shocks: riskrun.Innovation
    steps: int = 1


class FlatCapital(riskrun.Report):
    """A capital of 50 for each position."""

    allocates_capital = True
    type: Literal["flat_capital"] = "flat_capital"

    def build(self, run):
        run.warn_of_few_outcomes(riskrun.Estimate(1.0, 1.0, paths=300, beyond=3), "the capital")
        return []

    def capital_by_book(self, run, books):
        counts = [*map(len, books.values()), len(run.book.positions)]
        return [(50.0 * count, None) for count in counts], "Each position takes 50."


PLUGINS = registry_with(Contract, Independent, EvenSplit, Longer, Bell, Shocked, FlatCapital)


def run(mapping):
    return riskrun.run(mapping, registry=PLUGINS)


def column(mapping, key):
    return [row[key] for row in run(mapping).tables["contributions"]]


def three_and_four(**keys):
    return scenario(
        factors={"type": "price", "levels": {"A": 1, "B": 1}},
        positions=[
            {"factor": "A", "value": 300, "book": "a"},
            {"factor": "B", "value": 400, "book": "b"},
        ],
        covariance={"type": "declared", "volatilities": {"A": 0.01, "B": 0.01}},
        **{"reports": "contributions", **keys},
    )


@pytest.mark.parametrize("by", ["position", "factor"])
def test_declared_linear_holdings_are_split_like_futures(by, monkeypatch):
    def futures(kind, size):
        return scenario(
            factors=[
                {"type": "price", "currency": "USD", "levels": {"A": 100}},
                {"type": "fx", "quote": "direct", "levels": {"USD": 0.9}},
            ],
            positions=[{"type": kind, "factor": "A", size: n} for n in range(1, 15)],
            covariance={"type": "declared", "volatilities": {"A": 0.05, "USD": 0.05}},
            methods={"type": "monte_carlo", "paths": 5000, "sampler": "plain"},
            reports={"type": "contributions", "by": by},
        )

    widths, profits = set(), Contracts.profits

    def watched(self, moves):
        if moves.paths > 2:
            widths.add(len(self.sizes))
        return profits(self, moves)

    monkeypatch.setattr(Contracts, "profits", watched)
    monkeypatch.setattr(
        Contracts, "netted", lambda s, spot, years: lambda m: profits(s, m).sum(axis=1)
    )
    for key in ("var", "standalone_var"):
        ours = column(futures("future", "quantity"), key)
        assert column(futures("contract", "size"), key) == approx(ours, rel=1e-9)
    assert widths <= {1}, "multiples of one position were each priced"


def test_a_declared_normal_distribution_gets_the_closed_forms():
    book = three_and_four(methods="independent")
    assert column(book, "var") == approx([Z * 9 / 5, Z * 16 / 5], rel=1e-14)
    assert column(book, "incremental_var") == approx([Z * 1, Z * 2], rel=1e-14)


def test_a_delegate_is_split_on_the_covariance_that_it_used():
    assert column(three_and_four(methods="longer"), "standalone_var") == approx([6 * Z, 8 * Z])


def test_a_distributions_own_contributions_are_used():
    assert column(three_and_four(methods="even_split"), "var") == approx([Z / 2, Z / 2])


def test_a_declared_normal_innovation_needs_no_steps(monkeypatch):
    monkeypatch.setattr("riskrun_builtin.analytics.dynamics.diffusion.bridge", None)
    method = {"type": "monte_carlo", "paths": 20_000, "sampler": "plain"}
    process = {"type": "gbm", "innovations": "bell", "steps": 50}
    row = run(one_asset(process=process, methods=method, horizons=4)).results[0]
    assert row["var"] == approx(-1e6 * np.expm1(-0.04 * Z), abs=4 * row["var_se"])


def test_a_process_has_its_innovation_reported_and_its_steps_limited():
    process = {"type": "shocked", "shocks": {"type": "student_t", "dof": 5}}
    record = run(one_asset(process=process, methods="delta_normal", reports="process"))
    assert "student_t innovations" in record.sections[-1].text
    long = one_asset(process={**process, "steps": 10**9})
    assert "steps in a path are over the limit" in refusal(long, registry=PLUGINS)


def test_raroc_takes_a_plugins_capital():
    reports = [{"type": "raroc", "income": {"a": 5, "b": 20}}, "flat_capital"]
    record = run(three_and_four(methods="delta_normal", reports=reports))
    assert [row["raroc"] for row in record.tables["raroc"]] == [0.1, 0.4]
    assert codes(record) == {"few_tail_outcomes"}
