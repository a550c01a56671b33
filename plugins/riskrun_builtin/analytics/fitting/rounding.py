"""Where the intervals of rounded amounts lie, and which of them could have been seen.

An event that was rounded to w, and that conversion and inflation have multiplied by g, stands for
an interval of width g w. Had it been larger or smaller, it would have moved in steps of g w, from
wherever a recovery has put it. So it has its own interval and its own points of truncation. One of
each for all the events can halve a far quantile.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskrun import Evidence, Flags, Floats, Indices, Severity
from riskrun_builtin.analytics.fitting.sample import Sample

_GOLDEN = (math.sqrt(5) - 1) / 2


def sample_from(evidence: Evidence, width: float) -> Sample:
    amounts, low, (above, high) = evidence.amounts, evidence.threshold, evidence.within
    assert amounts is not None
    if not width or not len(amounts):
        return Sample(amounts, low, high)
    join = above if math.isfinite(above) else math.inf
    if not has_steps(evidence, width):
        return Sample(amounts, max(low - width / 2, 0.0), high + width / 2, width, join)
    values = np.sort(amounts)
    widths = width * _growth(evidence, values)
    lows, highs = _kept_between(evidence, values, widths)
    if (widths == width).all() and (lows == lows[0]).all() and (highs == highs[0]).all():
        return Sample(amounts, float(lows[0]), float(highs[0]), width, join)
    ends = float(lows.mean()), float(highs.mean())
    events = np.array([values, widths, lows, highs])
    return UnevenSample(amounts, *ends, width, min(join, float(lows.min())), events=events)


def has_steps(evidence: Evidence, width: float) -> bool:
    """Whether the amounts were restated, or else are mostly multiples of the width."""
    if (past := evidence.events) is None:
        assert evidence.amounts is not None
        return bool(are_multiples(evidence.amounts, width).mean() > 0.5)
    return past.booked is not None or bool(are_multiples(past.amounts, width).mean() > 0.5)


def are_multiples(amounts: Floats, width: float | Floats) -> Flags:
    steps = amounts / width
    return np.asarray(np.abs(steps - np.round(steps)) < 1e-6 + 1e-14 * steps)


def rounding_unit(amounts: Floats) -> float | None:
    """The largest round number, a cent or more, of which most amounts are multiples."""
    values, counts = np.unique(amounts, return_counts=True)
    top = math.floor(math.log10(values[-1]))
    for power, digits in itertools.product(range(top, -3, -1), (5, 2.5, 2, 1)):
        is_multiple = are_multiples(values, unit := digits * 10.0**power)
        # Of the different amounts too: one common amount says nothing of the others.
        if counts @ is_multiple > 0.8 * len(amounts) and is_multiple.mean() > 0.2:
            return unit
    return None


def _growth(evidence: Evidence, values: Floats) -> Floats:
    """What conversion and inflation have made of one booked unit, for these ascending amounts."""
    if (past := evidence.events) is None or past.booked is None:
        return np.ones(len(values))
    order = np.argsort(past.amounts, kind="stable")
    own = order[_matched(values, past.amounts[order])]
    return np.divide(values, past.booked[own], out=np.ones(len(values)), where=values > 0)


def _matched(values: Floats, known: Floats) -> Indices:
    """Where ascending values are among ascending known ones. Equal ones take those in turn."""
    first, end = np.searchsorted(known, values), np.searchsorted(known, values, "right")
    turn = np.arange(len(values)) - np.searchsorted(values, values)
    return np.asarray(np.minimum(first + turn % np.maximum(end - first, 1), len(known) - 1))


def _kept_between(evidence: Evidence, values: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The outer ends of the intervals of each amount's first and last step that would be kept."""
    low, (above, high) = evidence.threshold, evidence.within
    offsets = np.where(are_multiples(values, widths), 0, values % widths)
    first, last = (np.round((end - offsets) / widths, 6) for end in (low, high))
    first = np.floor(first) + 1 if above >= low else np.ceil(first)
    lows, highs = offsets + widths * (first - 0.5), offsets + widths * (np.floor(last) + 0.5)
    return np.maximum(lows, 0), highs


@dataclass(frozen=True, eq=False, kw_only=True)
class UnevenSample(Sample):
    """`low` and `high` are the means of the events' own. The cell's losses lie between them."""

    events: Floats
    """A column for each amount, ascending: it, its width, and its `low` and `high`."""

    @cached_property
    def _own(self) -> Floats:
        return self.events[:, _matched(self.ascending, self.events[0])]

    @cached_property
    def _intervals(self) -> tuple[Floats, Floats, Indices]:
        values, widths, lows, _ = self._own
        counts = np.ones(len(values), np.intp)
        return np.maximum(values - widths / 2, lows), values + widths / 2, counts

    def thinned(self, most: int) -> Self:
        """Some of the amounts themselves, as no other has a width."""
        step = math.ceil(len(self.amounts) / most)
        return replace(self, amounts=self.ascending[step // 2 :: step])

    def log_likelihoods(self, severity: Severity) -> Floats:
        """Each as if it had been truncated at `low` and `high`, where the fit takes it to be."""
        reaching, beyond = self._in_sight(severity)
        ratios = self.share(severity) / (reaching - beyond)
        return np.asarray(super().log_likelihoods(severity) + np.log(ratios))

    def tails(self, severity: Severity) -> Floats:
        """A sequence of low discrepancy spreads the amounts over their intervals."""
        (starts, ends, _), (reaching, beyond) = self._intervals, self._in_sight(severity)
        first, last = ((severity.sf(end) - beyond) / (reaching - beyond) for end in (starts, ends))
        within = (np.arange(len(first)) + 0.5) * _GOLDEN % 1
        return np.sort(first + (last - first) * within)[::-1]

    def _in_sight(self, severity: Severity) -> tuple[Floats, Floats]:
        _, _, lows, highs = self._own
        beyond = np.zeros(len(highs)) if math.isinf(self.high) else severity.sf(highs)
        return severity.sf(lows), beyond
