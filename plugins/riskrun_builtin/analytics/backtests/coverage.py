"""The statistics of a backtest."""

import math

import numpy as np

from riskrun import Flags, Floats

BASEL_DAYS, BASEL_CONFIDENCE = 250, 0.99
_PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.0)
_ES_TRIALS = 20_000
_TRIALS_AT_ONCE = 1000


def binomial_cdf(count: int, days: int, chance: float) -> float:
    def log_term(k: int) -> float:
        ways = math.lgamma(days + 1) - math.lgamma(k + 1) - math.lgamma(days - k + 1)
        return ways + k * math.log(chance) + (days - k) * math.log1p(-chance)

    return min(math.fsum(math.exp(log_term(k)) for k in range(count + 1)), 1.0)


def plus_factor(count: int, days: int, confidence: float) -> float | None:
    """Basel's table, which is for 250 days at 99% alone."""
    if (days, confidence) != (BASEL_DAYS, BASEL_CONFIDENCE):
        return None
    return _PLUS_FACTORS[min(count, len(_PLUS_FACTORS) - 1)]


def _best_log_likelihood(flags: Flags) -> float:
    counts = (int(flags.sum()), int((~flags).sum()))
    return sum(count * math.log(count / len(flags)) for count in counts if count)


def kupiec(exceptions: Flags, chance: float) -> float:
    """The likelihood ratio of the rate seen against the rate promised."""
    count = int(exceptions.sum())
    promised = count * math.log(chance) + (len(exceptions) - count) * math.log1p(-chance)
    return max(2 * (_best_log_likelihood(exceptions) - promised), 0.0)


def independence(exceptions: Flags) -> float:
    """Christoffersen's ratio of a rate that depends on the day before against one that does not."""
    before, after = exceptions[:-1], exceptions[1:]
    apart = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    return max(2 * (apart - _best_log_likelihood(after)), 0.0)


class CoverageTests:
    """The count of exceptions against Basel's zones, and the likelihood ratios with their p."""

    def __init__(self, exceptions: Flags, confidence: float) -> None:
        count, days, chance = int(exceptions.sum()), len(exceptions), 1 - confidence
        rate, clustering = kupiec(exceptions, chance), independence(exceptions)
        self.exceptions, self.expected = count, round(days * chance, 10)
        self.cumulative_probability = cumulative = binomial_cdf(count, days, chance)
        self.zone = "green" if cumulative < 0.95 else "yellow" if cumulative < 0.9999 else "red"
        self.plus_factor = plus_factor(count, days, confidence)
        self.kupiec_lr, self.kupiec_p = rate, math.erfc(math.sqrt(rate / 2))
        self.independence_lr, self.independence_p = clustering, math.erfc(math.sqrt(clustering / 2))
        self.conditional_coverage_lr = rate + clustering
        self.conditional_coverage_p = math.exp(-(rate + clustering) / 2)


class ShortfallTest:
    """Acerbi and Szekely's statistics. Both are 0 on average, and below if the ES is too low."""

    def __init__(
        self, losses: Floats, var: Floats, es: Floats, confidence: float, rng: np.random.Generator
    ) -> None:
        self.es_z1 = self.es_z2 = self.es_p = self.es_p_se = None
        if (es <= 0).any():
            return
        ratios, chance = (losses / es)[losses > var], 1 - confidence
        self.es_z1 = 1 - float(ratios.mean()) if len(ratios) else None
        self.es_z2 = 1 - float(ratios.sum()) / (len(losses) * chance)
        # As for any Monte Carlo test, the sum that was seen counts as one of the trials.
        as_large = int(np.count_nonzero(_sums_if_right(var / es, chance, rng) >= ratios.sum()))
        self.es_p = (as_large + 1) / (_ES_TRIALS + 1)
        self.es_p_se = math.sqrt(self.es_p * (1 - self.es_p) / _ES_TRIALS)


def _sums_if_right(var_over_es: Floats, chance: float, rng: np.random.Generator) -> Floats:
    """Σ loss / ES over the exceptions, if each day's tail is exponential with its VaR and ES."""
    sums = []
    for _ in range(_ES_TRIALS // _TRIALS_AT_ONCE):
        counts = rng.binomial(len(var_over_es), chance, _TRIALS_AT_ONCE)
        starts = rng.choice(var_over_es, counts.sum())
        ratios = starts + (1 - starts) * rng.standard_exponential(len(starts))
        trial = np.repeat(np.arange(_TRIALS_AT_ONCE), counts)
        sums.append(np.bincount(trial, ratios, _TRIALS_AT_ONCE))
    return np.concatenate(sums).astype(float)
