"""Each book's Euler contribution to the internal-model charge."""

from collections.abc import Callable, Mapping

import numpy as np

from riskrun import Book, Indices, Run
from riskrun_builtin.analytics.allocation.contributions import Figure
from riskrun_builtin.analytics.allocation.groups import PositionGroups
from riskrun_builtin.analytics.allocation.market import MarketAllocation
from riskrun_builtin.analytics.capital.internal import Amount, InternalModel
from riskrun_builtin.analytics.capital.rules import CONFIDENCE, HORIZON


def allocated(
    internal: InternalModel, book: Book, rows: Mapping[str, Indices]
) -> list[Amount] | None:
    """Each book's, and last the whole's.

    The charge is a weighted sum of VaRs, so its contributions are the same sum of theirs. None if
    reported figures are to be split for a book that has no VaR today.
    """
    charge, model, groups = internal.charge, internal.model, PositionGroups(book, rows)

    def split_on(day: Callable[[], Run]) -> Figure:
        run = day()
        found = MarketAllocation(run, model.method, HORIZON).among(groups, in_full=False)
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
    return [*map(Amount, values.tolist(), errors), charge.amount]
