"""Families of severities as a third party would write them, some with faults."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat
from scipy import stats

import riskrun


class Unfrozen:
    """A SciPy distribution with its arguments. Freezing one would take most of a fit's time."""

    def __init__(self, law, *arguments):
        self.sf, self.isf, self.logpdf = (
            lambda x, method=method: method(x, *arguments)
            for method in (law.sf, law.isf, law.logpdf)
        )


class Burr(riskrun.Severity):
    """Burr XII losses, with the tail index c × k."""

    type: Literal["burr"] = "burr"
    c: PositiveFloat
    k: PositiveFloat
    scale: PositiveFloat

    def distribution(self):
        return Unfrozen(stats.burr12, self.c, self.k, 0, self.scale)


class Exponentiated:
    """The distribution of `unit` × exp(Y)."""

    def __init__(self, law, unit=1.0):
        self.law, self.unit = law, unit

    def sf(self, x):
        return self.law.sf(np.log(x / self.unit))

    def isf(self, q):
        return self.unit * np.exp(self.law.isf(q))

    def logpdf(self, x):
        return self.law.logpdf(np.log(x / self.unit)) - np.log(x)


class LogGamma(riskrun.Severity):
    """Losses of 1 or more, whose logarithm is gamma. The tail index is `rate`."""

    type: Literal["log_gamma"] = "log_gamma"
    shape: PositiveFloat
    rate: PositiveFloat

    def distribution(self):
        return Exponentiated(Unfrozen(stats.gamma, self.shape, 0, 1 / self.rate))


class ShiftedGamma(riskrun.Severity):
    """Gamma losses that start at `threshold`."""

    type: Literal["shifted_gamma"] = "shifted_gamma"
    shape: PositiveFloat
    scale: PositiveFloat
    threshold: PositiveFloat

    def distribution(self):
        return Unfrozen(stats.gamma, self.shape, self.threshold, self.scale)

    @classmethod
    def fit_starts(cls, amounts, threshold):
        return [{"shape": 1, "scale": amounts.std(), "threshold": amounts.min() / 2}]


class DamageRatio(riskrun.Severity):
    """A beta share of a sum insured of 100."""

    type: Literal["damage_ratio"] = "damage_ratio"
    a: PositiveFloat
    b: PositiveFloat

    def distribution(self):
        return Unfrozen(stats.beta, self.a, self.b, 0, 100)


class Fisk(riskrun.Severity):
    """Log-logistic losses."""

    type: Literal["fisk"] = "fisk"
    shape: PositiveFloat
    scale: PositiveFloat

    def distribution(self):
        return Unfrozen(stats.fisk, self.shape, 0, self.scale)


def failing(stage, fault):
    """A log-logistic family whose method `stage` raises `fault`, or else returns it."""

    def broken(*_):
        if isinstance(fault, Exception):
            raise fault
        return fault

    class Failing(Fisk):
        """Log-logistic losses, with one fault."""

        type: Literal["failing"] = "failing"

    setattr(Failing, stage, broken)
    return Failing
