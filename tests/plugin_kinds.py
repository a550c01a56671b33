"""A third party's component of every kind, written with riskrun's public names alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

import riskrun


class Walk(riskrun.FactorGroup):
    """One price that alternates between two levels."""

    type: Literal["walk"] = "walk"

    def declare(self, wanted, run):
        return [riskrun.Factor("A")]

    def observe(self, factors, run):
        dates = np.busday_offset("2023-01-02", np.arange(301))
        return [riskrun.Observed(history=riskrun.Track(dates, 100.0 - np.arange(301) % 2))]


@dataclass
class Squares(riskrun.Holdings):
    factors: np.ndarray
    sizes: np.ndarray
    fx: np.ndarray
    """-1 for the scenario's own currency."""

    def at(self, levels):
        rates = np.where(self.fx < 0, 1, levels[..., self.fx])
        return self.sizes * levels[..., self.factors] ** 2 * rates

    def values(self, spot):
        return self.at(spot.levels)

    def profits(self, moves):
        return self.at(moves.levels) - self.values(moves.spot)

    def select(self, rows):
        return type(self)(self.factors[rows], self.sizes[rows], self.fx[rows])


class Power(riskrun.Position):
    """Pays the square of a price."""

    type: Literal["power"] = "power"
    factor: str
    size: float

    def wanted(self):
        return riskrun.Wanted(frozenset([self.factor]))

    @classmethod
    def hold(cls, positions, market):
        factors = np.array([market.index(position.factor) for position in positions])
        fx = [market.fx(market.factors[factor].currency) for factor in factors]
        sizes = np.array([position.size for position in positions])
        return Squares(factors, sizes, np.array([-1 if at is None else at for at in fx]))


class Flat(riskrun.Covariance):
    """The same volatility for every factor, and no correlation."""

    type: Literal["flat"] = "flat"
    volatility: float

    def estimate(self, run):
        return self.volatility**2 * np.eye(len(run.market.factors))


class Svd(riskrun.Decomposition):
    """By singular values."""

    type: Literal["svd"] = "svd"

    def root(self, covariance):
        vectors, values, _ = np.linalg.svd(covariance)
        return vectors * np.sqrt(values)


@dataclass
class Scaled(riskrun.Dynamics):
    root: np.ndarray
    dimension: int

    def changes(self, normals, horizon, rng):
        return normals @ self.root.T * horizon**0.5


class Doubled(riskrun.MarketProcess):
    """Normal changes at twice the volatility."""

    type: Literal["doubled"] = "doubled"

    def prepare(self, run):
        return Scaled(2 * run.root, run.root.shape[1])


class Logistic(riskrun.Innovation):
    """Logistic shocks."""

    type: Literal["logistic"] = "logistic"

    def distribution(self):
        return stats.logistic()


class Exponential(riskrun.Severity):
    """Exponential losses."""

    type: Literal["exponential"] = "exponential"
    mean: float

    def distribution(self):
        return stats.expon(scale=self.mean)


class Geometric(riskrun.Frequency):
    """A Poisson count whose rate is exponential."""

    type: Literal["geometric"] = "geometric"
    mean: float

    def distribution(self, years):
        return stats.geom(1 / (1 + self.mean * years), loc=-1)


@dataclass(frozen=True, eq=False)
class UniformCell(riskrun.Cell):
    def draw(self, rng, paths, years):
        return 1000 * years * rng.random(paths)

    def expected_loss(self, years):
        return 500 * years


class Attrition(riskrun.LossProcess):
    """A loss of up to 1,000 a year."""

    type: Literal["attrition"] = "attrition"

    def cells(self, run):
        return [UniformCell(self.name)]


class Monthly(riskrun.EventSource):
    """A loss of 100 on the first of each month of 2020."""

    type: Literal["monthly"] = "monthly"

    def events(self, run):
        months = np.arange("2020-01", "2021-01", dtype="datetime64[M]")
        return riskrun.LossEvents(months.astype("datetime64[D]"), np.full(12, 100.0))


class Opposed(riskrun.Dependence):
    """Every second part does well when the first does badly."""

    type: Literal["opposed"] = "opposed"

    def draw(self, rng, parts, paths):
        ranks = rng.random(paths)
        return np.array([1 - ranks if at % 2 else ranks for at in range(len(parts))])


class Ladder(riskrun.Method):
    """Falls of 1% to 100% of the book's value, equally likely."""

    type: Literal["ladder"] = "ladder"

    def losses(self, run, horizon):
        losses = run.book.values(run.market.spot).sum() * np.arange(1, 101) / 100
        return {riskrun.MARKET: riskrun.EmpiricalLosses([riskrun.Outcomes(losses)])}


class WideDesign(riskrun.Design):
    name = "wide"
    follows_loss = True

    def draw(self, block, dimension, rng):
        normals = rng.standard_normal((block.paths, dimension))
        normals[:, 0] *= 1.5
        weights = stats.norm.pdf(normals[:, 0]) / stats.norm.pdf(normals[:, 0], scale=1.5)
        return normals, riskrun.Layout(weights)


class Wide(riskrun.Sampler):
    """Importance sampling from a wider normal."""

    type: Literal["wide"] = "wide"

    def design(self, task):
        return WideDesign()


class Gross(riskrun.Report):
    """The book's gross value."""

    type: Literal["gross"] = "gross"

    def build(self, run):
        rows = [{"gross": np.abs(run.book.values(run.market.spot)).sum()}]
        yield riskrun.Table("gross", "Gross value", [riskrun.Column("gross", style="money")], rows)


class Ledger(riskrun.TableSource):
    """A book from a database."""

    type: Literal["ledger"] = "ledger"
    desk: str

    def fetch(self):
        return [["type", "factor", "size", "book"], ["power", "A", 100, self.desk]]


COMPONENTS = [
    Walk(),
    Power(factor="A", size=3),
    Flat(volatility=0.01),
    Svd(),
    Doubled(),
    Logistic(),
    Exponential(mean=100),
    Geometric(mean=3),
    Attrition(name="wear"),
    Monthly(),
    Opposed(),
    Ladder(),
    Wide(),
    Gross(),
    Ledger(desk="rates"),
]
