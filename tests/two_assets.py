"""Books of two lognormal assets, whose exact VaR and ES follow from quadrature."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import ndtr

from support import scenario

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(160)


@dataclass(frozen=True)
class TwoAssets:
    """The first holding is long."""

    values: tuple[float, float]
    volatilities: tuple[float, float]
    correlation: float

    def scenario(self, **keys):
        return scenario(
            factors={"type": "price", "levels": {"A": 50, "B": 80}},
            positions=[{"factor": n, "value": v} for n, v in zip("AB", self.values, strict=True)],
            covariance={
                "type": "declared",
                "volatilities": dict(zip("AB", self.volatilities, strict=True)),
                "correlation": self.correlation,
            },
            **keys,
        )

    def tail(self, loss, horizon=1):
        """P(L > loss) and E(L - loss)+. Given the second asset, each is a put on the first."""
        (first, second), (s1, s2) = self.values, np.sqrt(horizon) * np.array(self.volatilities)
        strike = np.maximum(first - second * np.expm1(s2 * _NODES) - loss, 1e-300) / first
        mean, deviation = self.correlation * s1 * _NODES, s1 * np.sqrt(1 - self.correlation**2)
        d = (np.log(strike) - mean) / deviation
        put = strike * ndtr(d) - np.exp(mean + deviation**2 / 2) * ndtr(d - deviation)
        return np.average(ndtr(d), weights=_WEIGHTS), first * np.average(put, weights=_WEIGHTS)

    def exact(self, confidence=0.99, horizon=1):
        size = sum(map(abs, self.values))
        var = optimize.brentq(lambda x: self.tail(x, horizon)[0] - 1 + confidence, -size, size)
        return {"var": var, "es": var + self.tail(var, horizon)[1] / (1 - confidence)}


LINEAR = TwoAssets((4e6, 1e6), (0.015, 0.025), 0.4)
HEDGED = TwoAssets((2e6, -1e6), (0.02, 0.04), 0.97)
