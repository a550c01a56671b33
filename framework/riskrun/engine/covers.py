"""Binds a scenario's covers to its cells, and sees that no gross figure passes for a net one."""

import math
from collections.abc import Callable, Mapping, Sequence

from riskrun.core.errors import each, listing
from riskrun.losses.cell import Cell, LossProcess
from riskrun.losses.cover import Cover, cells_by_cover
from riskrun.scenario.method import GROSS, MARKET, TOTAL, Method
from riskrun.scenario.model import Scenario
from riskrun.simulation.distribution import LossDistribution

Warn = Callable[[str, str], None]


def covered_cells(
    scenario: Scenario, cells: Sequence[Cell], makers: Mapping[str, LossProcess], warn: Warn
) -> dict[str, list[str]]:
    covers = scenario.covers
    if any(cell.name == GROSS for cell in cells):
        fault = f"with `covers`, '{GROSS}' is the total before them"
        raise makers[GROSS].error(f"{fault}; use another name", "name")
    found = cells_by_cover(covers, cells, makers, (MARKET, GROSS, TOTAL))
    if not scenario.dependence.independent:
        each(covers, lambda cover: _refuse_several(cover, found[cover.name]))
    for cell in cells:
        _warn_of_overlap(warn, [cover for cover in covers if cell.name in found[cover.name]])
    return found


def _refuse_several(cover: Cover, cells: Sequence[str]) -> None:
    if len(cells) > 1:
        raise cover.error(
            f"this covers {listing(cells)}, whose totals `dependence` joins, but not their events; "
            "give each cover one cell under `cells`, or make the cells `independent`"
        )


def _warn_of_overlap(warn: Warn, covers: Sequence[Cover]) -> None:
    """Of the lowest part of one cell's losses for which more than the whole is paid."""
    for start in sorted({cover.deductible for cover in covers}):
        paying = [cover for cover in covers if cover.deductible <= start < _top(cover)]
        paying = [one for one in paying if not any(_backs_up(one, other) for other in paying)]
        if (share := sum(cover.share for cover in paying)) > 1 + 1e-9:
            end, names = min(map(_top, paying)), listing(f"'{cover.name}'" for cover in paying)
            part = f"{start:,.10g} " + ("up" if math.isinf(end) else f"to {end:,.10g}")
            warn(
                "overlapping_covers",
                f"covers lie side by side, so {names} together may pay {100 * share:.4g}% of the "
                f"part of a loss from {part}, and the total is then too low; check each "
                "`deductible`, `limit` and `share`",
            )
            return


def _top(cover: Cover) -> float:
    # Just short of it, so that rounding makes no overlap of 0.1 + 0.2 with a layer above 0.3.
    return (cover.deductible + (cover.limit or math.inf)) * (1 - 1e-12)


def _backs_up(cover: Cover, other: Cover) -> bool:
    """Whether it is the same layer, and starts to pay only once the other is exhausted."""
    is_alike = (cover.deductible, cover.limit) == (other.deductible, other.limit)
    return is_alike and cover.annual_deductible >= other.annual_deductible + other.yearly_limit


def named_scopes(
    scenario: Scenario, method: Method, found: dict[str, LossDistribution], warn: Warn
) -> dict[str, LossDistribution]:
    """What a method found, with a lone part as the total too."""
    if scenario.covers and GROSS in found:
        return found
    if TOTAL not in found and len(found) == 1 and scenario.parts <= set(method.covers):
        (found[TOTAL],) = found.values()
    if scenario.covers and TOTAL in found:
        found[GROSS] = found.pop(TOTAL)
        message = f"`{method.type}` does not apply the `covers`, so its total is given as '{GROSS}'"
        warn("no_total", f"{message}; use `monte_carlo` for the net total")
    return found
