"""How far the VaR could be from ours, had another set of events happened."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from riskrun import GROSS, TOTAL, CompoundCell, InputError, Run, SteadyFrequency, paths_for_a_tail
from riskrun_builtin.analytics.aggregation.fft import GridLosses
from riskrun_builtin.analytics.fitting.likelihood import FitFailed


def refitted_vars(
    run: Run, cells: Sequence[CompoundCell], refits: int
) -> dict[tuple[str, float], list[list[float]]]:
    """For each scope and horizon, each refit's VaR at each confidence."""
    scenario = run.scenario
    others = [cell for cell in run.cells if cell not in cells]
    fixed = [cell for cell in others if isinstance(cell, CompoundCell)]
    has_total = len(run.cells) > 1 and len(fixed) == len(others) and not scenario.has_market
    whole = GROSS if scenario.covers else TOTAL
    found: dict[tuple[str, float], list[list[float]]] = defaultdict(list)
    for index in range(refits):
        again = [_resampled(c, run.stream.named("refit", c.name).rng(index)) for c in cells]
        fresh = [cell for cell in again if cell is not None]
        for horizon in scenario.horizon_periods:
            task = horizon / scenario.periods_per_year, run, scenario.confidence
            own = {cell.name: rough_vars([cell], *task) for cell in fresh}
            if has_total and len(fresh) == len(cells):
                if run.dependence.independent:
                    own[whole] = rough_vars([*fresh, *fixed], *task)
                elif run.dependence.comonotonic:
                    parts = [*own.values(), *(rough_vars([cell], *task) for cell in fixed)]
                    own[whole] = np.sum(parts, axis=0).tolist()
            for scope, figures in own.items():
                found[scope, horizon].append(figures)
        run.progress("fit: bootstrap", index + 1, refits)
    return found


def _resampled(cell: CompoundCell, rng: np.random.Generator) -> CompoundCell | None:
    """The cell as a resample of its events, of random number, would estimate it; if it can."""
    assert cell.events is not None
    seen, dispersion = cell.events.amounts, max(cell.over(1.0).counts.dispersion, 1)
    [count] = SteadyFrequency(rate=len(seen), dispersion=dispersion).counts(1.0).draw(rng, 1)
    try:
        return cell.estimated(lambda *_, **__: None, rng.choice(seen, count)) if count else None
    except (FitFailed, InputError):
        return None


def rough_vars(
    cells: Sequence[CompoundCell], years: float, run: Run, confidences: Sequence[float]
) -> list[float]:
    """The VaRs of a sum of independent cells: from a coarse grid, or else from a short run."""
    parts = [cell.over(years) for cell in cells]
    if all(part.annual_limit is None for part in parts):
        grid = GridLosses(parts, InputError)
        return [grid.rough_var(confidence) for confidence in confidences]
    paths = min(paths_for_a_tail(confidences, outcomes=100), 2**20)
    losses = [cell.draw(run.stream.named("fit", cell.name).rng(), paths, years) for cell in cells]
    return [float(var) for var in np.quantile(np.sum(losses, axis=0), confidences)]
