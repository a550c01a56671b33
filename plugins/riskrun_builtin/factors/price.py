"""Prices of shares, indices, funds and commodities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from riskrun import Factor, Observed, OwnCurrency, Run, Track, Wanted, invalid
from riskrun_builtin.factors._series_group import SeriesGroup

_LARGEST_TYPICAL_RETURN = 0.2


class Price(SeriesGroup):
    """Prices of shares, indices, funds or commodities."""

    warning_codes = ("large_volatility",)

    type: Literal["price"] = "price"
    currency: OwnCurrency = Field(
        default=None, description="The prices' currency. Default: the scenario's."
    )
    change: Literal["log", "absolute"] = Field(
        default="log", description="Use `absolute` for a price that can be zero or negative."
    )
    values: Literal["levels", "returns", "log_returns"] = Field(
        default="levels",
        description="What the history holds. Returns are decimals, and today's level is then 1.",
    )
    scale: PositiveFloat = Field(default=1.0, description="Multiplies levels: 0.01 for pence.")
    level_column: str | None = Field(
        default=None,
        description="The column with today's level, where the changes come from an adjusted one.",
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.values != "levels" and self.change == "absolute":
            raise invalid("returns are relative changes; leave `change` out", "change")
        if self.values != "levels" and self.scale != 1 and not (self.levels or self.level_column):
            raise invalid("`scale` multiplies levels, not returns; write them as decimals", "scale")
        for key in ("values", "level_column"):
            if self.history is None and getattr(self, key) not in (None, "levels"):
                raise invalid(f"`{key}` describes a history; add `history`, or remove it", key)
        return self

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        names = self.chosen(wanted.names, run)
        return [Factor(name, "price", self.change, self.currency) for name in names]

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        names, levels = [factor.name for factor in factors], self.given_levels
        history = self.tracks(names, run)
        quoted = (
            self.tracks(names, run, value_column=self.level_column) if self.level_column else {}
        )
        return [
            Observed(
                level=levels[name] * self.scale if name in levels else None,
                history=self._converted(name, history[name], run) if name in history else None,
                holds_changes=self.values != "levels",
                quoted=self._scaled(quoted[name]) if name in quoted else None,
            )
            for name in names
        ]

    def _scaled(self, track: Track) -> Track:
        return replace(track, values=track.values * self.scale)

    def _converted(self, name: str, track: Track, run: Run) -> Track:
        if self.values == "levels":
            return self._scaled(track)
        typical = float(np.median(np.abs(track.values))) if len(track.values) else 0.0
        if typical > _LARGEST_TYPICAL_RETURN:
            run.warn(
                "large_volatility",
                f"{name} has a typical return of {typical:.0%} a period; returns are read as "
                "decimals, so check that these are not percentages or levels",
            )
        if self.values == "log_returns":
            return track
        return replace(track, values=np.log1p(np.where(track.values > -1, track.values, np.nan)))
