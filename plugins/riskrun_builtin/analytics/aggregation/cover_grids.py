"""Covers without simulation.

A cover without annual terms pays a compound sum, and so does the net loss if no cover has any. With
annual terms, a cover's payment is a rising function of such a sum, whose quantiles it takes over.
The net loss then depends on two sums at once, which one grid cannot hold.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from riskrun import Cover, Estimate, InputError, listing
from riskrun_builtin.analytics.aggregation.fft import GridLosses, layer_mean
from riskrun_builtin.analytics.aggregation.layers import Layers, payment
from riskrun_builtin.analytics.aggregation.programme import Programme
from riskrun_builtin.analytics.aggregation.quantiles import QuantileTable, TableLosses

Refuse = Callable[[str], InputError]


def can_grid(programme: Programme, cover: Cover) -> bool:
    return not cover.has_annual_terms or (programme.years <= 1 and programme.has_alike_years(cover))


def net_obstacle(programme: Programme) -> str | None:
    """Why no grid holds the net loss, if none does."""
    if names := [f"'{cover.name}'" for cover in programme.covers if cover.has_annual_terms]:
        return f"the annual terms of {listing(names)} make the net losses depend on each other"
    if not all(layers.never_falls for layers in programme.retained.values()):
        return "the covers overlap, so that a larger loss can leave less"
    return None


def ceded_grid(programme: Programme, cover: Cover, refuse: Refuse) -> "GridLosses | YearlyPayment":
    if cover.has_annual_terms:
        return YearlyPayment(programme, cover, refuse)
    paid = Layers.claimed(cover, cover.share)
    return GridLosses(paid.applied_to(programme.cells_of(cover)), refuse)


class YearlyPayment(TableLosses):
    """share × min(max(S − start, 0), end − start), where S is the sum of a year's claims."""

    def __init__(self, programme: Programme, cover: Cover, refuse: Refuse) -> None:
        self._cover, self._refuse, self._claims = cover, refuse, programme.claims_a_year(cover)
        self._sum = GridLosses(self._claims, refuse)
        self._start = cover.annual_deductible
        self._end = self._start + cover.yearly_limit

    @cached_property
    def mean(self) -> float:
        return self._cover.share * self._between(self._start, self._end)

    @cached_property
    def table(self) -> QuantileTable:
        table = self._sum.table
        return QuantileTable(table.odds, self._cover.share * payment(self._cover, table.losses))

    def estimate(self, confidence: float) -> Estimate:
        found, tail, share = self._sum.estimate(confidence), 1 - confidence, self._cover.share
        var = float(payment(self._cover, np.array([found.var]))[0])
        if found.var <= self._start:
            es = self.mean / share / tail
        elif found.var >= self._end:
            es = var
        elif found.es is None:
            es = var + self._between(found.var, self._end, tail * var) / tail
        else:
            es = found.es - self._start - self._between(self._end, math.inf, tail * var) / tail
        return Estimate(share * var, None if math.isinf(es) else share * es)

    def _between(self, start: float, end: float, scale: float = 0.0) -> float:
        if (mean := layer_mean(self._claims, start, end, scale)) is None:
            raise self._refuse(f"the mean payment of '{self._cover.name}' does not settle")
        return mean
