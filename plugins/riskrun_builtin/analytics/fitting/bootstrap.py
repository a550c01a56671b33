"""How far the VaR could be from ours, had another set of events happened."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from riskrun import Evidence, InputError, paths_for_a_tail
from riskrun_builtin.analytics.aggregation.fft import GridLosses
from riskrun_builtin.analytics.fitting.likelihood import FitFailed, refit
from riskrun_builtin.losses._cell import CompoundCell
from riskrun_builtin.losses._compound import ModelledCell
from riskrun_builtin.losses._counts import Counts
from riskrun_builtin.severities.fitted import Fitted

if TYPE_CHECKING:
    from riskrun import Run

_RIVAL_AIC = 30
"""A family further than this behind the best is not fitted again: it would hardly ever win."""


def resampled(cell: ModelledCell, rng: np.random.Generator) -> CompoundCell | None:
    """The cell as estimated from a resample of its events, whose number is random too.

    None if nothing can be estimated from that resample.
    """
    assert cell.history is not None
    process, seen = cell.process, cell.history.amounts
    count = int(Counts(len(seen), cell.dispersion).draw(rng, 1)[0])
    amounts = rng.choice(seen, count)
    if not count or (cell.fits and amounts.min() == amounts.max()):
        return None
    rate = process.rate or cell.rate * count / len(seen)
    try:
        if isinstance(process.severity, Fitted):
            rivals = [fit for fit in cell.fits if fit.aic < cell.fits[0].aic + _RIVAL_AIC]
            fits = [refit(f, amounts, process.threshold, process.severity.method) for f in rivals]
            severity = min(fits, key=lambda fit: fit.aic).severity
        else:
            evidence = Evidence(cell.name, rate, amounts, process.threshold, lambda *_: None)
            severity = process.severity.for_cell(evidence)
        return replace(cell.bare(), rate=rate, net=process.net_loss(severity))
    except (FitFailed, InputError):
        return None


def rough_vars(
    cells: Sequence[CompoundCell], years: float, run: "Run", confidences: Sequence[float]
) -> list[float]:
    """The VaRs of a sum of independent cells: from a coarse grid, or else from a short run."""
    if all(cell.annual_limit is None for cell in cells):
        grid = GridLosses(cells, years, InputError)
        return [grid.rough_var(confidence) for confidence in confidences]
    paths = min(paths_for_a_tail(confidences, outcomes=100), 2**20)
    losses = [cell.draw(run.stream.named("fit", cell.name).rng(), paths, years) for cell in cells]
    return [float(var) for var in np.quantile(np.sum(losses, axis=0), confidences)]
