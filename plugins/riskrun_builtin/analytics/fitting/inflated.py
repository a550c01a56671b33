"""Rounded amounts that inflation has brought forward, each by a factor of its own.

An event that was rounded to w and has grown by g stands for an interval of width g w, and on its
day only multiples of g w could pass the threshold. So it has its own interval and its own point of
truncation. One of each for all the events can halve a far quantile.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskrun import Evidence, Floats, Indices, Severity
from riskrun_builtin.analytics.fitting.sample import Sample, is_on_grid, kept_between

_GOLDEN = (math.sqrt(5) - 1) / 2


def sample_from(evidence: Evidence, width: float) -> Sample:
    past = evidence.events
    if not width or past is None or past.booked is None or evidence.amounts is None:
        return Sample.of(evidence, width)
    is_inflated = (past.booked != past.amounts).any() and past.booked.all()
    if not (is_inflated and len(evidence.amounts) and is_on_grid(past.booked, width)):
        return Sample.of(evidence, width)
    known, first = np.unique(past.amounts, return_index=True)
    widths = width * known / past.booked[first]
    lows, highs = kept_between(evidence, widths)
    own = np.searchsorted(known, evidence.amounts)
    ends = float(lows[own].mean()), float(highs[own].mean())
    join = min(Sample.of(evidence, width).join, float(lows.min()))
    events = np.array([known, widths, lows, highs])
    return InflatedSample(evidence.amounts, *ends, width, join, events=events)


@dataclass(frozen=True, eq=False, kw_only=True)
class InflatedSample(Sample):
    """`low` and `high` are the means of the events' own. The cell's losses lie between them."""

    events: Floats
    """A column for each different amount, ascending: it, its width, and its `low` and `high`."""

    @cached_property
    def _own(self) -> Floats:
        return self.events[:, np.searchsorted(self.events[0], np.unique(self.amounts))]

    @cached_property
    def _intervals(self) -> tuple[Floats, Floats, Indices]:
        values, widths, lows, _ = self._own
        counts = np.unique(self.amounts, return_counts=True)[1]
        return np.maximum(values - widths / 2, lows), values + widths / 2, counts

    def thinned(self, most: int) -> Self:
        """Some of the amounts themselves, as no other has a width."""
        step = math.ceil(len(self.amounts) / most)
        return replace(self, amounts=self.ascending[step // 2 :: step])

    def log_likelihoods(self, severity: Severity) -> Floats:
        """Each as if it had been truncated at `low` and `high`, where the fit takes it to be."""
        reaching, beyond = self._in_sight(severity)
        ratios = np.repeat(self.share(severity) / (reaching - beyond), self._intervals[2])
        return np.asarray(super().log_likelihoods(severity) + np.log(ratios))

    def tails(self, severity: Severity) -> Floats:
        """Few are equal, so a sequence of low discrepancy spreads them over their intervals."""
        (starts, ends, counts), (reaching, beyond) = self._intervals, self._in_sight(severity)
        first, last = (
            np.repeat((severity.sf(end) - beyond) / (reaching - beyond), counts)
            for end in (starts, ends)
        )
        within = (np.arange(len(first)) + 0.5) * _GOLDEN % 1
        return np.sort(first + (last - first) * within)[::-1]

    def _in_sight(self, severity: Severity) -> tuple[Floats, Floats]:
        _, _, lows, highs = self._own
        beyond = np.zeros(len(highs)) if math.isinf(self.high) else severity.sf(highs)
        return severity.sf(lows), beyond
