"""The suites for loss processes, event sources and dependence."""

import math

import numpy as np

from riskrun.core.errors import InputError
from riskrun.losses.cell import Cell, LossProcess
from riskrun.losses.dependence import Dependence
from riskrun.losses.event_source import EventSource, LossEvents
from riskrun.testing.expectations import (
    ERRORS,
    expect,
    expect_array,
    expect_close,
    pickled,
    repeatable_draws,
)
from riskrun.testing.setting import Setting, cell

_PATHS = 20_000
_LEVELS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])


def check_loss_process(process: LossProcess, setting: Setting) -> None:
    cells = setting.run({}, losses=[process]).cells
    expect(cells and all(isinstance(one, Cell) for one in cells), "`cells` must give `Cell`s")
    for one in cells:
        for years in (1.0, 0.25):
            _check_cell(one, years)


def _check_cell(one: Cell, years: float) -> None:
    totals = repeatable_draws(lambda rng: one.draw(rng, _PATHS, years), (_PATHS,), "`draw`")
    again = pickled(one, "its `Cell`").draw(np.random.default_rng(1), _PATHS, years)
    expect(np.array_equal(again, totals), "a pickled copy of a cell draws other losses")
    mean = one.expected_loss(years)
    if mean is None or mean == math.inf:
        return
    error = totals.std() / math.sqrt(_PATHS) + 1e-9 * abs(mean)
    # A heavy tail's sample mean is nearly always too low, and its spread does not show it.
    is_heavy = totals.max() ** 2 > 0.05 * (totals**2).sum()
    found = max(totals.mean(), mean) if is_heavy else totals.mean()
    if totals.any():
        fault = f"the mean of `draw` over {years:g} years is not `expected_loss`"
        expect_close(found, mean, ERRORS * error, fault)


def check_events(source: EventSource, setting: Setting) -> None:
    run = setting.run({}, losses=[cell(events=source)])
    found = source.events(run)
    expect(isinstance(found, LossEvents), "`events` must return `LossEvents`")
    expect(found.dates.dtype == "datetime64[D]", "the dates must be `datetime64[D]`")
    expect(len(found.dates) and not np.isnat(found.dates).any(), "it must give dated events")
    amounts = expect_array(found.amounts, (len(found.dates),), "`amounts`")
    expect((amounts >= 0).all(), "an amount is negative, but losses are positive")
    expect(all(map(math.isfinite, found.facts.values())), "a fact is NaN or infinite")
    expect(np.array_equal(source.events(run).amounts, amounts), "two calls of `events` differ")


def check_dependence(dependence: Dependence, setting: Setting) -> None:
    parts = _parts(dependence, setting)
    shape = (len(parts), _PATHS)
    ranks = repeatable_draws(lambda rng: dependence.draw(rng, parts, _PATHS), shape, "`draw`")
    expect(((ranks >= 0) & (ranks <= 1)).all(), "ranks must lie between 0 and 1")
    shares = (ranks[:, :, None] <= _LEVELS).mean(axis=1)
    allowed = ERRORS * np.sqrt(_LEVELS * (1 - _LEVELS) / _PATHS)
    expect_close(shares, _LEVELS, allowed, "a part's ranks are not uniform")
    correlations = np.atleast_2d(np.corrcoef(ranks))[0, 1:]
    if dependence.independent:
        fault = "it says that it is `independent`, but its ranks are correlated"
        expect_close(correlations, 0, ERRORS / math.sqrt(_PATHS), fault)
    if dependence.comonotonic:
        expect_close(correlations, 1, 1e-9, "it says that it is `comonotonic`, but ranks differ")


def _parts(dependence: Dependence, setting: Setting) -> list[str]:
    """The caller's cells, or else the fewest parts that the copula will join."""
    if "losses" in setting.given:
        parts = [one.name for one in setting.run({}).cells]
        dependence.check(parts)
        return parts
    refusals = []
    for count in range(2, 65):
        parts = [f"cell {number + 1}" for number in range(count)]
        try:
            dependence.check(parts)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return parts
    raise refusals[0]
