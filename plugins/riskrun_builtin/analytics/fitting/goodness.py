"""A cell's model beside its past losses. Amounts are in ascending order."""

import math

import numpy as np

from riskrun import CompoundCell, Floats, LossEvents, Severity

_LEVELS = (0.5, 0.9, 0.95, 0.99, 0.995, 0.999)


def distances(severity: Severity, amounts: Floats, threshold: float) -> tuple[float, float]:
    """The Kolmogorov-Smirnov and Anderson-Darling statistics, above the threshold."""
    count, ranks = len(amounts), np.arange(1, len(amounts) + 1)
    tails = np.minimum(severity.sf(amounts) / severity.share_reaching(threshold), 1)
    distance = np.abs(1 - tails - (ranks - 0.5) / count).max() + 0.5 / count
    # A loss exactly at the threshold would make the statistic infinite.
    tails = np.where(tails >= 1, 1 - 0.5 / count, np.maximum(tails, 1e-300))
    logs = np.log1p(-tails) + np.log(tails[::-1])
    return float(distance), -count - float((2 * ranks - 1) @ logs) / count


def observed_quantiles(amounts: Floats) -> tuple[list[float], list[float]]:
    """The levels that these amounts can show, and the amount at each. The last is the largest."""
    levels = [level for level in _LEVELS if len(amounts) * (1 - level) > 1.999]
    observed = np.quantile(amounts, levels).tolist()
    # The largest of n losses is as likely to lie above this level as below it.
    return [*levels, 0.5 ** (1 / len(amounts))], [*observed, float(amounts[-1])]


def worst_year(cell: CompoundCell, past: LossEvents) -> tuple[str, float]:
    """The calendar year that would have cost most under the cell's cap and insurance."""
    years, which = np.unique(past.dates.astype("datetime64[Y]"), return_inverse=True)
    capped, cover = cell.net.capped(past.amounts), cell.over(1.0).annual_limit or math.inf
    paid = np.minimum(np.bincount(which, cell.net.claim(capped)), cover)
    losses = np.bincount(which, capped) - paid
    return str(years[losses.argmax()]), float(losses.max())
