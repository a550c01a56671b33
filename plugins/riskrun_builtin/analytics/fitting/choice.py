"""Compares several families, and leaves out any that fails at any stage."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from riskrun import CompoundCell, PluginError, Severity, SteadyFrequency
from riskrun_builtin.analytics.fitting.likelihood import Fit, FitFailed, fit, refit
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.analytics.fitting.search import Criterion

Failures: TypeAlias = dict[type[Severity], Exception]

_RIVAL_AIC = 30
"""A family further than this behind the best is not fitted again: it would hardly ever win."""


def ranking(
    families: Sequence[type[Severity]], sample: Sample, criterion: Criterion
) -> tuple[list[Fit], Failures]:
    """The fits, the lowest AIC first, and what stopped each of the other families."""
    fits, failures = [], Failures()
    for family in families:
        try:
            found = fit(family, sample, criterion)
            sample.tails(found.severity)  # The goodness of fit will need these.
            fits.append(found)
        except Exception as error:
            failures[family] = error
    fits.sort(key=lambda each: each.aic)
    while len(fits) > 1 and (fault := _fault_in_use(fits[0].severity, sample)):
        failures[type(fits.pop(0).severity)] = fault
    return fits, failures


def reranking(earlier: Sequence[Fit], sample: Sample, criterion: Criterion) -> list[Fit]:
    """The same for a resample, among the families that came close. Raises `FitFailed`."""
    if len(np.unique(sample.amounts)) < 2:
        raise FitFailed("they are all equal")
    fits = []
    for rival in earlier:
        try:
            if rival.aic < earlier[0].aic + _RIVAL_AIC:
                fits.append(refit(rival, sample, criterion))
        except Exception as error:
            # Without the family that won, the range would be that of another model.
            if isinstance(error, FitFailed) or rival is earlier[0]:
                raise FitFailed(str(error)) from error
    return sorted(fits, key=lambda each: each.aic)


def _fault_in_use(severity: Severity, sample: Sample) -> Exception | None:
    """What goes wrong when a cell is given this severity, and asked what methods ask."""
    cell = CompoundCell("trial", SteadyFrequency(rate=1), severity, threshold=sample.low)
    try:
        cell.draw(np.random.default_rng(0), 16, 1.0)
        severity.sample(np.random.default_rng(0), 1)
        severity.has_atoms()
        cell.net.limited_mean(cell.net.gross_at(np.array([0.5, 1e-3, 1e-6])))
        if math.isnan(severity.expected_size()):
            raise PluginError("returned NaN as its mean", severity)
    except Exception as error:
        return error
    return None
