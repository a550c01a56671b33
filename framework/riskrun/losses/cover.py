"""A layer of insurance or reinsurance over the events of one or more cells."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from riskrun.core.component import Settings, invalid
from riskrun.core.errors import Problems, suggestion
from riskrun.losses.cell import Cell, LossProcess
from riskrun.losses.compound_cell import CompoundCell


def _check_share(share: float) -> float:
    if share > 1:
        remedy = f"write {share / 100:.10g}" if share <= 100 else "write one up to 1"
        raise invalid(f"a share is a fraction, not a percentage; {remedy}")
    return share


class Cover(Settings):
    """It takes min(max(x − deductible, 0), limit) of what its cells keep of each event.

    With S the year's sum of those claims, it pays share × min(max(S − annual_deductible, 0), L),
    where L is `yearly_limit`. Its terms renew each year from today.
    """

    name: str = Field(min_length=1, description="The scope of what it pays.")
    cells: list[str] | None = Field(
        default=None,
        min_length=1,
        description="The cells that it covers. A name covers the cells that `by` makes of it. "
        "Default: all.",
    )
    deductible: float = Field(default=0, ge=0, description="What it leaves of each event.")
    limit: float | None = Field(
        default=None, gt=0, description="The most claimed for one event. Default: no limit."
    )
    annual_deductible: float = Field(
        default=0, ge=0, description="What it leaves of the sum of a year's claims."
    )
    annual_limit: float | None = Field(
        default=None, gt=0, description="The most paid in a year, before `share`."
    )
    reinstatements: int | None = Field(
        default=None,
        ge=0,
        description="How often in a year the `limit` is restored, in the place of `annual_limit`. "
        "Default: always.",
    )
    share: Annotated[float, AfterValidator(_check_share)] = Field(
        default=1, gt=0, description="The part of the layer that is placed: 0.8 is 80%."
    )

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.reinstatements is None:
            return self
        if self.limit is None:
            fault = "`reinstatements` restore a `limit`, and there is none"
            raise invalid(f"{fault}; give it, or write `annual_limit`", "reinstatements")
        restored = self.limit * (1 + self.reinstatements)
        if not math.isclose(self.yearly_limit, restored):
            fault = f"`reinstatements` make the annual limit {restored:,.10g}"
            raise invalid(f"{fault}; keep only one of the two keys", "annual_limit")
        return self

    @property
    def yearly_limit(self) -> float:
        """From `annual_limit` or from `reinstatements`; infinite with neither."""
        if self.limit is None or self.reinstatements is None:
            return self.annual_limit or math.inf
        return self.annual_limit or self.limit * (1 + self.reinstatements)

    @property
    def has_annual_terms(self) -> bool:
        """Whether what it pays for an event depends on the year's other events."""
        return self.annual_deductible > 0 or self.yearly_limit < math.inf


def cells_by_cover(
    covers: Sequence[Cover],
    cells: Sequence[Cell],
    makers: Mapping[str, LossProcess],
    reserved: Sequence[str],
) -> dict[str, list[str]]:
    """The names of each cover's cells. No cover may take a `reserved` name, or a cell's."""
    found: dict[str, list[str]] = {}
    problems, taken = Problems(), {*reserved, *(cell.name for cell in cells)}
    for cover in covers:
        with problems.gathered():
            if cover.name in taken:
                raise cover.error(f"the name '{cover.name}' is taken; use another", "name")
            taken.add(cover.name)
            found[cover.name] = _covered(cover, cells, makers)
    problems.raise_any()
    return found


def _covered(cover: Cover, cells: Sequence[Cell], makers: Mapping[str, LossProcess]) -> list[str]:
    names = {cell.name: _names_of(cell.name, makers[cell.name].name) for cell in cells}
    known, problems = list(dict.fromkeys(n for own in names.values() for n in own)), Problems()
    for at, name in enumerate(cover.cells or ()):
        if name not in known:
            fault = f"`cells` names '{name}', and `losses` makes no such cell"
            problems.add(cover.error(f"{fault}; {suggestion(name, known)}", "cells", at))
    problems.raise_any()
    chosen = [cell for cell in cells if set(names[cell.name]) & set(cover.cells or known)]
    for cell in chosen:
        if not isinstance(cell, CompoundCell):
            raise cover.error(
                f"a cover needs single events, and the process of '{cell.name}' gives only totals; "
                "list the other cells under `cells`"
            )
    return [cell.name for cell in chosen]


def _names_of(cell: str, entry: str) -> list[str]:
    """What a cell answers to: `ops/Retail/Fraud` also to `ops` and to `ops/Retail`."""
    ends = [at for at in range(len(entry) + 1, len(cell)) if cell[at] == "/"]
    return [entry, *(cell[:end] for end in ends), cell]
