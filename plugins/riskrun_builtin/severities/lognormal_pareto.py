"""Di Pierro and Nandy's lognormal body with a Pareto tail ("Monte Carlo risk management")."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import Floats, invalid
from riskrun_builtin.severities._closed_form import log
from riskrun_builtin.severities._tabulated import Tabulated
from riskrun_builtin.severities.gpd import Gpd
from riskrun_builtin.severities.lognormal import Lognormal, Mu, Sigma

if TYPE_CHECKING:
    from riskrun_builtin.kernels.inverse_table import TabulatedInverse

_STEEPEST_FITTED_TAIL = 50.0
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class _Splice:
    body: Lognormal
    tail: Gpd
    join: float
    """The standard score of x0."""
    log_mass: float
    """The logarithm of the mass of both pieces, with the body's density left unscaled."""
    tail_share: float


class LognormalPareto(Tabulated):
    """Lognormal below `x0` and Pareto above it, with a density that is smooth at the join.

    The density above falls as (x + c)^−beta, so the tail index is `beta` − 1: the mean exists for
    `beta` above 2, and the variance above 3. The join must lie above the lognormal's mode.
    """

    _WORTH_A_TABLE: ClassVar[int] = 2048

    type: Literal["lognormal_pareto"] = "lognormal_pareto"
    mu: Mu = Field(description="The body's mean logarithm.")
    sigma: Sigma = Field(gt=0, description="The body's standard deviation of the logarithm.")
    x0: float = Field(gt=0, description="The loss at which the tail takes over.")
    beta: float = Field(gt=1, description="The power of the tail's density: tail index plus 1.")

    @model_validator(mode="after")
    def _check_join(self) -> Self:
        log_mode = self.mu - self.sigma * self.sigma
        if math.log(self.x0) <= log_mode:
            mode = math.exp(min(log_mode, 700))
            raise invalid(
                f"x0 is not above the lognormal's mode, exp(mu − sigma²) = {mode:.6g}, so no "
                "Pareto tail joins it smoothly; raise x0, or lower mu",
                "x0",
            )
        return self

    @cached_property
    def _splice(self) -> _Splice:
        from scipy.special import log_ndtr

        join = (math.log(self.x0) - self.mu) / self.sigma
        index = self.beta - 1
        # The paper's (x0 + c) / (beta − 1), as a multiple of x0. Its b would overflow.
        spread = self.beta / index * self.sigma / max(self.sigma + join, 1e-300)
        log_tail = math.log(spread / (self.sigma * math.sqrt(2 * math.pi))) - join * join / 2
        log_mass = float(np.logaddexp(log_ndtr(join), log_tail))
        body = Lognormal(mu=self.mu, sigma=self.sigma)
        tail = Gpd(shape=1 / index, scale=spread * self.x0, location=self.x0)
        return _Splice(body, tail, join, log_mass, math.exp(log_tail - log_mass))

    def sf(self, x: Floats) -> Floats:
        from scipy.special import ndtr

        splice = self._splice
        # Count from the nearer end of the normal, where its probabilities have all their digits.
        side = 1 if splice.join < 0 else -1
        z = splice.body.score(np.minimum(x, self.x0))
        between = side * (ndtr(side * splice.join) - ndtr(side * z)) * math.exp(-splice.log_mass)
        tail = splice.tail_share * splice.tail.sf(x)
        return np.asarray(np.minimum(np.maximum(between, 0) + tail, 1))

    def isf(self, q: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        splice = self._splice
        side = 1 if splice.join < 0 else -1
        between = np.maximum(q - splice.tail_share, 0) * math.exp(splice.log_mass)
        z = side * ndtri(np.clip(ndtr(side * splice.join) - side * between, 0, 1))
        losses: Floats = np.exp(self.mu + self.sigma * z)
        in_tail = np.flatnonzero(q < splice.tail_share)
        losses[in_tail] = splice.tail.isf(q[in_tail] / splice.tail_share)
        return losses

    def logpdf(self, x: Floats) -> Floats:
        splice = self._splice
        body = splice.body.logpdf(np.minimum(x, self.x0)) - splice.log_mass
        excess = np.maximum(x - self.x0, 0) * (splice.tail.shape / splice.tail.scale)
        return body - self.beta * np.log1p(excess)

    def _inverse(self, uniforms: Floats) -> Floats:
        return self.isf(1 - uniforms)

    def _tabulate(self) -> "TabulatedInverse":
        from riskrun_builtin.kernels.inverse_table import TabulatedInverse

        return TabulatedInverse.quintics(self._inverse)

    def limited_mean(self, x: Floats) -> Floats:
        from scipy.special import log_ndtr

        splice, inside = self._splice, np.minimum(x, self.x0)
        log_below = log_ndtr(splice.body.score(inside) - self.sigma) - splice.log_mass
        body = np.exp(self.mu + self.sigma**2 / 2 + log_below) + inside * self.sf(inside)
        return np.asarray(body + splice.tail_share * (splice.tail.limited_mean(x) - inside))

    def expected_size(self) -> float:
        excess = self._splice.tail.expected_size() - self.x0
        if math.isinf(excess):
            return math.inf
        return float(self.limited_mean(np.array([self.x0]))[0]) + self._splice.tail_share * excess

    @classmethod
    def fit_starts(cls, amounts: Floats, threshold: float) -> list[dict[str, float]]:
        # The likelihood has an optimum for each place at which the join might lie.
        logs, starts = np.sort(log(amounts)), []
        for share in (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99):
            join = float(np.quantile(logs, share))
            body, excesses = logs[logs <= join], logs[logs >= join] - join
            beta = 1 + 1 / max(float(excesses.mean()), 2 / _STEEPEST_FITTED_TAIL)
            for part in (body, logs):
                sigma = max(float(part.std()), float(logs.std()) / 20)
                mu = min(float(part.mean()), join)
                starts.append({"mu": mu, "sigma": sigma, "x0": math.exp(join), "beta": beta})
        return starts

    @classmethod
    def fit_bounds(cls, amounts: Floats, threshold: float) -> dict[str, tuple[float, float]]:
        # A tail of a few events could take any index at all.
        last_join = np.sort(amounts)[-min(_FEWEST_IN_TAIL, len(amounts) // 4 + 1)]
        return {
            **Lognormal.fit_bounds(amounts, threshold),
            "mu": (math.log(amounts.min()) - 30, math.log(amounts.max()) + 30),
            "x0": (amounts.min(), max(last_join, np.unique(amounts)[:2].max())),
            "beta": (1.2, _STEEPEST_FITTED_TAIL),
        }
