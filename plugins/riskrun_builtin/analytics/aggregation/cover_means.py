"""The expected losses of covers, and net of them: by formula or grid where there is one."""

import math
from collections.abc import Callable, Mapping

from riskrun import TOTAL, CompoundLoss, Cover
from riskrun_builtin.analytics.aggregation.fft import layer_mean
from riskrun_builtin.analytics.aggregation.layers import Layers
from riskrun_builtin.analytics.aggregation.programme import CoverScope, Programme
from riskrun_builtin.analytics.aggregation.quantiles import Expected

_MOST_NODES = 2**17


def cover_means(
    programme: Programme, parts: Mapping[str, Expected], simulated: Callable[[str], Expected]
) -> dict[str, Expected]:
    """For each cover and for `TOTAL`, from the means of the `parts` before covers."""
    ceded = {c.name: _ceded(programme, c, parts) or simulated(c.name) for c in programme.covers}
    gross, net = Expected.of_sum(list(parts.values())), CoverScope(programme, list(parts))
    if any(math.isinf(mean.loss) and net.has_tail_of(name) for name, mean in parts.items()):
        return ceded | {TOTAL: Expected(math.inf)}
    if math.isinf(gross.loss) or any(parts[name].error for name in programme.covers_on):
        return ceded | {TOTAL: _net_of_layers(programme, parts) or simulated(TOTAL)}
    # Covers mostly pay in the same years, so their errors add.
    error = math.hypot(gross.error, sum(mean.error for mean in ceded.values()))
    never_gains = gross.never_gains and all(g.never_falls for g in programme.retained.values())
    loss = gross.loss - sum(mean.loss for mean in ceded.values())
    return ceded | {TOTAL: Expected(max(loss, 0) if never_gains else loss, error, never_gains)}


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
    elif programme.has_plain_sum(cover):
        start, end = cover.annual_deductible, cover.annual_deductible + cover.yearly_limit
        mean = layer_mean(programme.claims_of(cover), start, end, most_nodes=_MOST_NODES)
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
