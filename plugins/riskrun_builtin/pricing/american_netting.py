"""American options, in tables over the price and whichever of the other inputs move."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskrun import Floats, Indices
from riskrun_builtin.kernels.american import American
from riskrun_builtin.kernels.checked_tables import Grid
from riskrun_builtin.kernels.piecewise import FIRST_TERMS
from riskrun_builtin.pricing.moving_options import SHARPEST, MovingOptions, sharpness
from riskrun_builtin.pricing.netted_tables import Axis, Groups, NettedTables

_OF_THE_VALUE, _OF_THE_STRIKE = 1e-4, 2e-7
"""A table may err by the larger: a fifth of what an American value may."""


class _Cells(NamedTuple):
    terms: int
    number: int
    width: float


_OTHER_AXES = {
    "volatility": _Cells(terms=5, number=9, width=0.5),
    "rate": _Cells(terms=4, number=7, width=0.0125),
    "yield": _Cells(terms=4, number=7, width=0.0125),
}


@dataclass(frozen=True)
class _Formula:
    options: MovingOptions
    axes: tuple[str, ...]
    """Those after the price."""

    def values(self, rows: Indices, changes: list[Floats]) -> Floats:
        options, own = self.options, (rows, None, None)
        terms, moved = options.terms, dict(zip(self.axes, changes[1:], strict=True))
        values = American(
            terms.sign[own],
            terms.strike[own],
            terms.expiry[own],
            terms.volatility[own] * np.exp(moved.get("volatility", 0)),
            terms.rate[own] + moved.get("rate", 0),
            terms.carry_yield[own] + moved.get("yield", 0),
        ).values(options.prices[own] * np.exp(changes[0]))
        return values * options.sizes[own]

    def allowed(self, rows: Indices, values: Floats) -> Floats:
        strikes = np.abs(self.options.sizes * self.options.terms.strike)[rows, None, None]
        return np.maximum(_OF_THE_VALUE * np.abs(values), _OF_THE_STRIKE * strikes)


def american_tables(options: MovingOptions, rows: Indices, *, net: bool) -> list[NettedTables]:
    """Without `net`, each option has a table of its own. None of the rows may have expired."""
    changes, deviation = options.changes, options.terms.deviation()
    # A cell is wider than the sharpest options' bends, and a spread of them could hide in it.
    band = sharpness(deviation)
    apart = np.where((band > 0) & net, -band, np.arange(len(band)))
    moving, found = np.array([changes[name].moves[rows] for name in _OTHER_AXES]), []
    kinds = (1 << np.arange(len(moving))) @ moving
    for kind in np.unique(kinds):
        names = tuple(name for bit, name in enumerate(_OTHER_AXES) if kind >> bit & 1)
        groups = Groups.alike(rows[kinds == kind], list(changes.values()), apart)
        widths = np.maximum(groups.reduced(np.minimum, deviation), SHARPEST)
        grid, formula = _grid(names), _Formula(options, names)
        axes = [Axis(changes["price"], widths, grid.cells[0] / 2)]
        axes += [_axis(options, name, groups) for name in names]
        found.append(NettedTables(formula, groups, grid, axes, changes["fx"], options.today))
    return found


def _grid(names: tuple[str, ...]) -> Grid:
    """The value bends sharply at the boundary, so each gap between two nodes is checked."""
    terms, cells = [_OTHER_AXES[n].terms for n in names], [_OTHER_AXES[n].number for n in names]
    prices, lines = 64 if len(names) < 2 else 32, math.prod(count - 1 for count in terms[:2])
    return Grid((FIRST_TERMS, *terms), (prices, *cells), checked_lines=lines, halvings=4)


def _axis(options: MovingOptions, name: str, groups: Groups) -> Axis:
    _, cells, width = _OTHER_AXES[name]
    widths = np.full(len(groups.counts), width)
    if name == "volatility":
        return Axis(options.changes[name], widths, cells / 2)
    # Early exercise begins to pay where a rate passes zero. That kink must lie between two cells.
    rates = (options.terms.rate if name == "rate" else options.terms.carry_yield)[groups.firsts]
    return Axis(options.changes[name], widths, cells // 2 + rates / width % 1)
