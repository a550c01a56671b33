"""A cell's model beside its past losses: their sizes, in ascending order, and their dates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from riskrun import CompoundCell, Floats, Indices, LossEvents, Severity, SeverityPart
from riskrun_builtin.analytics.fitting.likelihood import Fit
from riskrun_builtin.analytics.fitting.sample import Sample

_LEVELS = (0.5, 0.9, 0.95, 0.99, 0.995, 0.999)


def parts_of(cell: CompoundCell) -> list[SeverityPart]:
    """The whole severity, without a name, and then any parts of it, named like `tail.body`."""

    def unfolded(part: SeverityPart) -> Iterator[SeverityPart]:
        yield part
        for inner in part.severity.spliced_parts():
            yield from unfolded(replace(inner, name=f"{part.name}.{inner.name}".lstrip(".")))

    return list(unfolded(SeverityPart("", cell.severity, (-math.inf, math.inf), cell.fits)))


def sample_of(part: SeverityPart, threshold: float, amounts: Floats) -> Sample:
    """The amounts that a part describes, as its fit took them."""
    above, most = part.within
    own = amounts[(amounts > above) & (amounts <= most)]
    fit = part.fits[0] if part.fits else None
    if isinstance(fit, Fit) and fit.sample:
        return fit.sample
    if fit and fit.truncation:
        return Sample(own, *fit.truncation, fit.rounded_to)
    return Sample(own, max(above, threshold), most)


def distances(severity: Severity, sample: Sample) -> tuple[float, float]:
    """The Kolmogorov-Smirnov and Anderson-Darling statistics, of the truncated severity."""
    count = len(sample.amounts)
    ranks, tails = np.arange(1, count + 1), np.minimum(sample.tails(severity), 1)
    distance = np.abs(1 - tails - (ranks - 0.5) / count).max() + 0.5 / count
    # A loss exactly on a point of truncation would make the statistic infinite.
    tails = np.where(sample.ascending >= sample.high, 0.5 / count, tails)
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


@dataclass(frozen=True)
class Year:
    """One calendar year, or the part of it that was observed."""

    year: int
    days: int
    events: int
    expected: float
    loss: float


@dataclass(frozen=True)
class CountTest:
    """Pearson's test that the calendar years' counts are Poisson with one rate."""

    dispersion: float
    p_value: float


def calendar_years(past: LossEvents) -> list[Year]:
    first, last = past.span or (past.dates.min().item(), past.dates.max().item())
    a_day = len(past.dates) / ((last - first).days + 1)
    year_of = past.dates.astype("datetime64[Y]").astype(np.int64) + 1970
    found = []
    for year in range(first.year, last.year + 1):
        span = min(last, date(year, 12, 31)) - max(first, date(year, 1, 1)) + timedelta(1)
        amounts = past.amounts[year_of == year]
        found.append(Year(year, span.days, len(amounts), a_day * span.days, float(amounts.sum())))
    return found


def count_test(past: LossEvents | None) -> CountTest | None:
    if past is None or not len(past.dates) or len(years := calendar_years(past)) < 2:
        return None
    from scipy.special import chdtrc

    statistic = sum((year.events - year.expected) ** 2 / year.expected for year in years)
    freedom = len(years) - 1
    return CountTest(statistic / freedom, float(chdtrc(freedom, statistic)))


def poisson_waits(rate: float, days: Indices) -> Floats:
    """The share of exponential waits that reach each number of days, when only days are known."""
    a_day = rate / 365.25
    return np.asarray(-math.expm1(-a_day) / a_day * np.exp(-a_day * (days - 1)))
