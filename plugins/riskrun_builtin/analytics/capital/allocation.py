"""Each book's Euler contribution to the internal-model charge."""

from collections.abc import Callable

import numpy as np

from riskrun import Run
from riskrun_builtin.analytics.allocation.contributions import Figure
from riskrun_builtin.analytics.allocation.groups import Groups
from riskrun_builtin.analytics.allocation.market import market_contributions
from riskrun_builtin.analytics.backtests.past import Model
from riskrun_builtin.analytics.capital.internal import Amount, Charge
from riskrun_builtin.analytics.capital.rules import CONFIDENCE, HORIZON


def allocated(charge: Charge, model: Model, groups: Groups) -> list[Amount] | None:
    """The charge is a weighted sum of VaRs, so its contributions are the same sum of theirs.

    None if reported figures are to be split for a book that has no VaR today.
    """

    def split_on(day: Callable[[], Run]) -> Figure:
        run = day()
        found = market_contributions(run, model.method, HORIZON, groups, in_full=False)
        return found[run.scenario.confidence.index(CONFIDENCE)].var

    values, variances = np.zeros((2, len(groups.names)))
    has_errors = False
    for leg in charge.legs:
        amount = leg.charge(charge.multiplier).value
        if not amount:
            continue
        runs = leg.runs if leg.takes_mean(charge.multiplier) else leg.runs[-1:]
        days = [*model.each("capital by book", split_on, runs[:-1]), split_on(runs[-1])]
        summed = np.sum([day.values for day in days], axis=0)
        if not summed.sum():
            return None
        weight = amount / summed.sum()
        values += weight * summed
        variances += sum((weight * day.errors) ** 2 for day in days if day.errors is not None)
        has_errors |= days[-1].errors is not None
    errors = np.sqrt(variances).tolist() if has_errors else [None] * len(values)
    return list(map(Amount, values.tolist(), errors))
