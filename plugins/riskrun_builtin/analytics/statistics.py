"""Descriptive statistics: of a factor's changes, of a loss distribution, and of repeated runs."""

import math
from collections.abc import Sequence

import numpy as np

from riskrun import Estimate, Floats, LossDistribution


class Moments:
    """Of one series of changes. Those that it is too short or too still for are None."""

    def __init__(self, changes: Floats) -> None:
        self.observations = count = len(changes)
        self.mean = changes.mean() if count else None
        self.sample_volatility = changes.std(ddof=1) if count else None
        self.skew = self.kurtosis = self.jarque_bera_p = None
        if count and changes.std() > 1e-12 * abs(changes.mean()):
            scores = (changes - changes.mean()) / changes.std()
            self.skew, self.kurtosis = np.mean(scores**3), np.mean(scores**4) - 3
            self.jarque_bera_p = math.exp(-(count / 6 * (self.skew**2 + self.kurtosis**2 / 4)) / 2)


class Bins:
    """Equal bins of loss, but for an end bin that stretches to hold a far tail."""

    def __init__(self, losses: LossDistribution, count: int, levels: Sequence[float]) -> None:
        least, most = losses.span()
        if least == most:
            least, most = least - 0.5, most + 0.5
        low = max(least, losses.var(min(0.0005, *levels)))
        high = min(most, losses.var(max(0.9995, *levels)))
        reach = 0.6 * (high - low) if high > low and count > 2 else np.inf
        below, above = [least] if low - least > reach else [], [most] if most - high > reach else []
        ends = low if below else least, high if above else most
        equal = np.linspace(*ends, count + 1 - len(below) - len(above))
        self.edges, self.is_stretched = np.array([*below, *equal, *above]), bool(below or above)
        # The end bins take whatever lies past the ends, so the probabilities add up to 1.
        inner = self.edges[1:-1]
        cumulative = np.maximum.accumulate(np.clip(losses.cdf(inner), 0, 1))
        self.probabilities: list[float] = np.diff([0, *cumulative, 1]).tolist()
        self.errors = list(map(losses.probability_se, [-np.inf, *inner], [*inner, np.inf]))


class Scatter:
    """Of the VaRs of independent runs, beside the standard error that they reported."""

    def __init__(self, runs: Sequence[Estimate]) -> None:
        values = np.array([run.var for run in runs])
        mean, sd = values.mean(), values.std(ddof=1)
        self.mean, self.mean_se, self.sd = mean, sd / np.sqrt(len(runs)), sd
        self.cv = sd / abs(mean) if mean else None
        self.reported_se = np.sqrt(np.mean([(run.var_se or 0) ** 2 for run in runs]))
