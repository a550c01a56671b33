"""The largest event of a year, as each scope bears it.

Where a scope's part of an event is a rising function of that event alone, with G the generating
function of a cell's count,

    P(largest ≤ x) = Π over the cells of G(P(one event costs x or less)).

Annual terms and discounting make it depend on the event's time, and it is then simulated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskrun import (
    GROSS,
    TOTAL,
    Block,
    Budget,
    CompoundLoss,
    Estimate,
    Floats,
    Indices,
    LossDistribution,
    Outcomes,
    PlainDesign,
    Run,
    Watch,
    simulate,
)
from riskrun_builtin.analytics.aggregation.largest import ConditionedBlock
from riskrun_builtin.analytics.aggregation.layers import Layers
from riskrun_builtin.analytics.aggregation.ledger import Ledger
from riskrun_builtin.analytics.aggregation.programme import Programme
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation

_STEPS = np.arange(1, 129)
_LARGEST = 1e100


def largest_events(run: Run, paths: int | None) -> dict[str, LossDistribution]:
    """By scope, for those that have single events. Without `paths`, none is simulated."""
    programme, found = Programme.of(run, 1.0), dict[str, LossDistribution]()
    members = _members(run, programme)
    for scope, names in members.items():
        cells = [programme.cells[name] for name in names]
        is_slow = paths is not None and any(cell.net.rough is not cell.net for cell in cells)
        if not is_slow and (parts := _parts_of_events(programme, scope, names)) is not None:
            found[scope] = LargestEvent(parts)
    if paths and (rest := {s: names for s, names in members.items() if s not in found}):
        horizon = run.scenario.periods("1y")
        simulation = _LargestEvents(
            cells=[cell for cell in run.cells if cell.name in programme.cells],
            market=None,
            years=1.0,
            stream=run.stream.named("losses", horizon),  # The paths that gave the years' totals.
            independent=True,
            design=PlainDesign(),
            compound=programme.cells,
            programme=programme,
            members=rest,
        )
        found |= simulate(run, simulation, Budget(paths), "return_periods").pools
    return found


def _members(run: Run, programme: Programme) -> dict[str, Sequence[str]]:
    """The cells of each scope. A dependence joins totals, and says nothing of their events."""
    cells = list(programme.cells)
    members: dict[str, Sequence[str]] = {**{name: [name] for name in cells}, **programme.covered}
    if len(cells) == len(run.cells) and (len(cells) == 1 or run.dependence.independent):
        members |= dict.fromkeys([GROSS, TOTAL] if programme.covers else [TOTAL], cells)
    return members


def _parts_of_events(
    programme: Programme, scope: str, names: Sequence[str]
) -> list[CompoundLoss] | None:
    """The cells with the scope's part of each event as their loss, if the formula holds."""
    cells = [programme.cells[name] for name in names]
    covers = [cover for cover in programme.covers if scope in (cover.name, TOTAL)]
    is_timed = any(cell.discount_rate or cell.annual_limit is not None for cell in cells)
    if is_timed or any(cover.has_annual_terms for cover in covers):
        return None
    if not covers:
        return cells
    if scope != TOTAL:
        return Layers.claimed(covers[0], covers[0].share).applied_to(cells)
    retained = [programme.retained[name] for name in names]
    if not all(layers.never_falls for layers in retained):
        return None
    return [p for g, cell in zip(retained, cells, strict=True) for p in g.applied_to([cell])]


class LargestEvent(LossDistribution):
    """By the formula. It gives no ES."""

    def __init__(self, cells: Sequence[CompoundLoss]) -> None:
        self._cells = cells

    def cdf(self, losses: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            logs = [cell.counts.log_pgf(-cell.net.sf(losses)) for cell in self._cells]
        return np.exp(sum(logs, np.zeros(len(losses))))

    def estimate(self, confidence: float) -> Estimate:
        # Positive floats rise with their bits, so a search among those lands on an atom exactly.
        low, high = -1, int(np.float64(_LARGEST).view(np.int64))
        while high - low > 1:
            bits = np.minimum(low + -((low - high) // len(_STEPS)) * _STEPS, high)
            at = int(np.argmax(self.cdf(bits.view(np.float64)) >= confidence))
            low, high = int(bits[at - 1]) if at else low, int(bits[at])
        return Estimate(float(np.int64(high).view(np.float64)), None)


@dataclass(frozen=True, eq=False, kw_only=True)
class _LargestEvents(EventSimulation):
    members: Mapping[str, Sequence[str]]

    def draw(self, block: Block) -> dict[str, Outcomes | ConditionedBlock]:
        ledger = Ledger(self.programme, block, self.stream)
        watches, largest, net = ledger.watches(), {}, np.zeros(block.paths)
        for name, cell in self.compound.items():
            largest[name] = np.zeros(block.paths)
            rng = self.stream.named("cell", name).rng(block.index)
            watch = partial(self._watch, name, largest[name], net, watches.get(name))
            cell.add_up(rng, cell.counts.draw(rng, block.paths), watch=watch)
        found = {s: np.max([largest[n] for n in own], axis=0) for s, own in self.members.items()}
        if self.programme.covers:
            paths, split = ledger.by_event()
            for scope, amounts in {**split.ceded, TOTAL: split.net}.items():
                found[scope] = net if scope == TOTAL else np.zeros(block.paths)
                np.maximum.at(found[scope], paths, amounts)
        return {scope: Outcomes(found[scope]) for scope in self.members}

    def _watch(
        self,
        name: str,
        largest: Floats,
        largest_uncovered: Floats,
        ledger: Watch | None,
        paths: Indices,
        firsts: Indices,
        losses: Floats,
        clocks: Floats | None,
    ) -> None:
        values = self.compound[name].discounted(losses, clocks)
        uncovered = values * (losses <= self.programme.attachment(name))
        for most, own in ((largest, values), (largest_uncovered, uncovered)):
            most[paths] = np.maximum(most[paths], np.maximum.reduceat(own, firsts))
        if ledger:
            ledger(paths, firsts, losses, clocks)
