"""A scenario's covers on their cells, over one horizon."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskrun import TOTAL, CompoundCell, CompoundLoss, Cover, Floats, Run
from riskrun_builtin.analytics.aggregation.layers import Layers, claims, payment


def compound_cells(run: Run, years: float) -> dict[str, CompoundLoss]:
    """Those of the run's cells that show their parts, as its covers need them."""
    annual = (run.covered[cover.name] for cover in run.scenario.covers if cover.has_annual_terms)
    by_year = {name for names in annual for name in names}
    return {
        cell.name: cell.over(years, by_year=cell.name in by_year)
        for cell in run.cells
        if isinstance(cell, CompoundCell)
    }


@dataclass(frozen=True, eq=False)
class Programme:
    covers: Sequence[Cover]
    covered: Mapping[str, Sequence[str]]
    """The names of each cover's cells."""
    cells: Mapping[str, CompoundLoss]
    """Every cell that has single events, covered or not."""
    first_year: Mapping[str, CompoundLoss]
    years: float

    @classmethod
    def of(cls, run: Run, years: float) -> Self:
        cells, first_year = (compound_cells(run, time) for time in (years, min(years, 1.0)))
        return cls(run.scenario.covers, run.covered, cells, first_year, years)

    def within(self, cells: Sequence[str]) -> Self:
        """For these cells alone. None of them may share a cover with another cell."""
        covers = [cover for cover in self.covers if self.covered[cover.name][0] in cells]
        own = {name: self.cells[name] for name in cells if name in self.cells}
        return replace(self, covers=covers, cells=own)

    @cached_property
    def covers_on(self) -> dict[str, list[Cover]]:
        """By cell, for those that have any."""
        found: dict[str, list[Cover]] = {}
        for cover in self.covers:
            for name in self.covered[cover.name]:
                found.setdefault(name, []).append(cover)
        return found

    @cached_property
    def retained(self) -> dict[str, Layers]:
        return {name: Layers.retained(self.covers_on.get(name, ())) for name in self.cells}

    @property
    def policy_years(self) -> int:
        return math.ceil(self.years)

    def cells_of(self, cover: Cover) -> list[CompoundLoss]:
        return [self.cells[name] for name in self.covered[cover.name]]

    def attachment(self, cell: str) -> float:
        """The loss up to which no cover is concerned with an event of this cell."""
        return min((cover.deductible for cover in self.covers_on.get(cell, ())), default=math.inf)

    @cached_property
    def claims_a_path(self) -> float:
        """About how many events reach a cover."""
        total = 0.0
        for name in self.covers_on:
            cell, start = self.cells[name], np.array([self.attachment(name)])
            net = cell.net.rough
            # Once an insurer's annual limit is spent, the cell keeps all of a loss.
            reaching = net.sf(start) if cell.annual_limit is None else net.severity.sf(start)
            total += cell.counts.mean * float(reaching[0])
        return total

    def has_alike_years(self, cover: Cover) -> bool:
        """Whether each policy year's payment is the same function of the same compound sum, which a
        grid can hold."""
        cells = self.cells_of(cover)
        if any(cell.discount_rate or cell.annual_limit is not None for cell in cells):
            return False
        is_steady = all(cell.timing.is_uniform for cell in cells)
        return self.years <= 1 or (is_steady and self.years == self.policy_years)

    def claims_a_year(self, cover: Cover) -> list[CompoundLoss]:
        """The cells whose sum is the cover's claims in the first policy year."""
        cells = [self.first_year[name] for name in self.covered[cover.name]]
        return Layers.claimed(cover).applied_to(cells)

    def rough_claims_a_year(self, cover: Cover) -> list[CompoundLoss]:
        """The same, undiscounted, and only to guide a simulation."""
        cells = (self.first_year[name] for name in self.covered[cover.name])
        rough = [replace(cell, net=cell.net.rough, discount_rate=0.0) for cell in cells]
        return Layers.claimed(cover).applied_to(rough)

    def scopes(self, parts: Sequence[str], independent: bool) -> dict[str, "CoverScope"]:
        """Each cover, each covered cell's net loss if a copula joins those, and the net total."""
        if not self.covers:
            return {}
        found = {c.name: CoverScope(self, self.covered[c.name], c) for c in self.covers}
        if not independent:
            found |= {net_name(n): CoverScope(self.within([n]), [n]) for n in self.covers_on}
        return found | {TOTAL: CoverScope(self, parts)}


def net_name(cell: str) -> str:
    return f"{cell}, net of covers"


@dataclass(frozen=True, eq=False)
class CoverScope:
    """What one `cover` pays, or else what some parts lose net of the programme."""

    programme: Programme
    parts: Sequence[str]
    cover: Cover | None = None

    @property
    def cells(self) -> dict[str, CompoundLoss]:
        every = self.programme.cells
        return {name: every[name] for name in self.parts if name in every}

    def of_lone(self, cell: str, losses: Floats) -> Floats:
        """The scope's loss in a year whose only event is one of these."""

        def paid(cover: Cover) -> Floats:
            return cover.share * payment(cover, claims(cover, losses))

        if self.cover:
            return paid(self.cover)
        return losses - sum(map(paid, self.programme.covers_on.get(cell, ())))

    def has_tail_of(self, cell: str) -> bool:
        """Whether it grows without end with one loss of this cell."""
        if self.cover:
            return _is_unlimited(self.cover)
        covers = self.programme.covers_on.get(cell, ())
        return Layers.retained([cover for cover in covers if _is_unlimited(cover)]).is_unlimited

    @property
    def most(self) -> float:
        """The greatest loss that the annual terms allow it."""
        programme, years = self.programme, self.programme.policy_years
        if self.cover:
            return self.cover.share * self.cover.yearly_limit * years
        if all(
            name in programme.covers_on and not len(programme.retained[name].slopes)
            for name in self.parts
        ) and all(map(_is_unlimited, programme.covers)):
            return years * sum(cover.share * cover.annual_deductible for cover in programme.covers)
        return math.inf


def _is_unlimited(cover: Cover) -> bool:
    return cover.limit is None and math.isinf(cover.yearly_limit)
