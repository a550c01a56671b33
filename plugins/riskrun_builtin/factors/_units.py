"""Factors that are written in percent or basis points, and used as decimals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from riskrun import Factor, Observed, Run
from riskrun_builtin.factors._series_group import SeriesGroup

_PER_UNIT = {"decimal": 1, "percent": 100, "bp": 10_000}


class UnitGroup(SeriesGroup):
    plausible: ClassVar[tuple[float, float]]
    """A level outside this range was probably written in another unit."""

    unit: Literal["decimal", "percent", "bp"] = Field(
        description="How `history` and `levels` are written. Everywhere else these are decimals."
    )

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        names, per_unit = [factor.name for factor in factors], _PER_UNIT[self.unit]
        levels = {name: level / per_unit for name, level in self.given_levels.items()}
        tracks = {
            name: replace(track, values=track.values / per_unit)
            for name, track in self.tracks(names, run).items()
        }
        latest = {name: t.values[-1] for name, t in tracks.items() if len(t.values)}
        low, high = self.plausible
        for name, level in (latest | levels).items():
            if not low <= level <= high:
                message = f"with `unit: {self.unit}`, {name} is {100 * level:.4g}% today"
                run.warn("suspect_unit", f"{message}; check the unit")
        return [Observed(levels.get(name), tracks.get(name)) for name in names]
