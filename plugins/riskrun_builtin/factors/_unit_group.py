"""Factors that are written in percent or basis points, and used as decimals."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import Field

from riskrun import Factor, Observed, Run, listing
from riskrun_builtin.factors._series_group import SeriesGroup

PER_UNIT = {"decimal": 1, "percent": 100, "bp": 10_000}


@dataclass(frozen=True)
class Doubt:
    """Why a series seems to be written in another unit."""

    found: str
    is_too_large: bool
    wider: bool = True
    """False where format 1 had the same doubt."""


class UnitGroup(SeriesGroup):
    unit: Literal["decimal", "percent", "bp"] = Field(
        description="How `history` and `levels` are written. Everywhere else these are decimals."
    )

    @abstractmethod
    def doubts(self, observed: dict[Factor, Observed], run: Run) -> dict[str, Doubt]:
        """The factors that are outside their ordinary range."""

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        names, per_unit = [factor.name for factor in factors], PER_UNIT[self.unit]
        levels = {name: level / per_unit for name, level in self.given_levels.items()}
        tracks = {
            name: replace(track, values=track.values / per_unit)
            for name, track in self.tracks(names, run).items()
        }
        observed = [Observed(levels.get(name), tracks.get(name)) for name in names]
        if doubts := self.doubts(dict(zip(factors, observed, strict=True)), run):
            self._warn(doubts, run)
        return observed

    def _warn(self, doubts: dict[str, Doubt], run: Run) -> None:
        (name, doubt), *others = doubts.items()
        also = f" (and likewise {listing((other for other, _ in others), 5)})" if others else ""
        units = list(PER_UNIT)
        meant = units.index(self.unit) + (1 if doubt.is_too_large else -1)
        remedy = "check the values"
        if 0 <= meant < len(units):
            remedy = f"if that is how they are written, set `unit: {units[meant]}`"
        run.warn(
            "suspect_unit",
            f"with `unit: {self.unit}`, {name} {doubt.found}{also}, which looks 100 times too "
            f"{'large' if doubt.is_too_large else 'small'}; {remedy}",
            subjects=doubts,
            component=self,
            wider=all(each.wider for each in doubts.values()),
        )


def level_today(observed: Observed) -> float | None:
    if observed.level is None and observed.history and len(observed.history.values):
        return float(observed.history.values[-1])
    return observed.level
