"""Each scope's expected loss: by formula or grid where there is one, and else from the paths."""

import math
from collections.abc import Collection, Mapping

from riskrun import (
    MARKET,
    TOTAL,
    Cell,
    CompoundCell,
    CompoundLoss,
    Cover,
    OutcomePool,
    mean_of,
)
from riskrun_builtin.analytics.aggregation.fft import layer_mean
from riskrun_builtin.analytics.aggregation.layers import Layers
from riskrun_builtin.analytics.aggregation.programme import CoverScope, Programme, net_name
from riskrun_builtin.analytics.aggregation.quantiles import Expected
from riskrun_builtin.analytics.aggregation.simulation import EventSimulation

_MOST_NODES = 2**17
_CLEARLY_BETTER = 4
"""How many times smaller an error must be to be worth means that do not quite add up."""


def expected_losses(
    simulation: EventSimulation, pools: Mapping[str, OutcomePool]
) -> dict[str, Expected]:
    """Of each scope but the market book, whose expected loss counts as zero in a total."""
    programme = simulation.programme
    cells = {c.name: _of_cell(c, simulation.years, pools[c.name]) for c in simulation.cells}
    parts = cells | {MARKET: Expected(0.0)} if simulation.market else cells
    gross = Expected.of_sum(list(parts.values()))
    found = cells | {simulation.sum_name: gross}
    if not programme.covers:
        return found
    ceded = {
        cover.name: _ceded(programme, cover, parts) or _of_covered_paths(pools[cover.name])
        for cover in programme.covers
    }
    whole = CoverScope(programme, list(parts))
    if math.isfinite(gross.loss):
        net = _difference(programme, gross, ceded.values())
        if any(parts[name].error for name in programme.covers_on):
            # A heavy tail that the covers take would leave all its noise in the difference.
            own = _net_of_paths(simulation, pools, parts)
            net = own if _CLEARLY_BETTER * own.error < net.error else net
    elif any(math.isinf(mean.loss) and whole.has_tail_of(name) for name, mean in parts.items()):
        net = Expected(math.inf)
    else:
        net = _net_of_layers(programme, parts) or _net_of_paths(simulation, pools, parts)
    return found | ceded | {TOTAL: net}


def _of_cell(cell: Cell, years: float, pool: OutcomePool) -> Expected:
    if (known := cell.expected_loss(years)) is not None:
        return Expected(known, never_gains=isinstance(cell, CompoundCell))
    return _of_paths(pool)


def _of_paths(pool: OutcomePool, centre: float = 0.0) -> Expected:
    mean, error = mean_of(b.layout.total(len(b.losses), b.losses - centre) for b in pool.blocks)
    return Expected(centre + mean, error)


def _of_covered_paths(pool: OutcomePool) -> Expected:
    """About its own mean, or the weights' noise would show in a layer that is mostly full."""
    return _of_paths(pool, _of_paths(pool).loss)


def _difference(programme: Programme, gross: Expected, ceded: Collection[Expected]) -> Expected:
    # Covers mostly pay in the same years, so their errors add.
    error = math.hypot(gross.error, sum(mean.error for mean in ceded))
    never_gains = gross.never_gains and all(g.never_falls for g in programme.retained.values())
    loss = gross.loss - sum(mean.loss for mean in ceded)
    return Expected(max(loss, 0) if never_gains else loss, error, never_gains)


def _net_of_paths(
    simulation: EventSimulation, pools: Mapping[str, OutcomePool], parts: Mapping[str, Expected]
) -> Expected:
    if not simulation.independent:
        own = {n: _of_covered_paths(pools[net_name(n)]) for n in simulation.programme.covers_on}
        return Expected.of_sum(list({**parts, **own}.values()))
    book = _of_paths(pools[MARKET]) if simulation.market else Expected(0.0)
    net = _of_covered_paths(pools[TOTAL])
    return Expected(net.loss - book.loss, math.hypot(net.error, book.error))


def _ceded(programme: Programme, cover: Cover, parts: Mapping[str, Expected]) -> Expected | None:
    names, cells = programme.covered[cover.name], programme.cells_of(cover)
    scope = CoverScope(programme, names, cover)
    if any(math.isinf(parts[name].loss) and scope.has_tail_of(name) for name in names):
        return Expected(math.inf)
    if any(cell.net.rough is not cell.net for cell in cells):
        return None  # Its formulas would take longer than the simulation.
    mean: float | None = None
    if not cover.has_annual_terms and all(cell.annual_limit is None for cell in cells):
        mean = sum(_mean_of(Layers.claimed(cover), cell) for cell in cells)
    elif programme.has_alike_years(cover):
        start, end = cover.annual_deductible, cover.annual_deductible + cover.yearly_limit
        yearly = layer_mean(programme.claims_a_year(cover), start, end, most_nodes=_MOST_NODES)
        mean = None if yearly is None else programme.policy_years * yearly
    return None if mean is None else Expected(cover.share * mean, never_gains=True)


def _net_of_layers(programme: Programme, parts: Mapping[str, Expected]) -> Expected | None:
    """Where the gross mean is infinite, and covers take that tail away event by event."""
    cells = {name: programme.cells[name] for name in programme.covers_on}
    is_yearly = any(cover.has_annual_terms for cover in programme.covers)
    if is_yearly or any(cell.annual_limit is not None for cell in cells.values()):
        return None
    net = {
        name: Expected(_mean_of(layers, cell), never_gains=layers.never_falls)
        for name, cell in cells.items()
        for layers in [programme.retained[name]]
    }
    return Expected.of_sum(list({**parts, **net}.values()))


def _mean_of(layers: Layers, cell: CompoundLoss) -> float:
    discount = cell.timing.mean_discount(cell.discount_rate)
    return cell.counts.mean * discount * float(layers.means(cell).sum())
