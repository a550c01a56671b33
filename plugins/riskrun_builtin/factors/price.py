"""Prices of shares, indices, funds and commodities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from riskrun import Factor, Floats, Observed, OwnCurrency, Run, Track, Wanted, invalid, listing
from riskrun_builtin.factors._pairs import VEHICLES, pair_of
from riskrun_builtin.factors._series_group import SeriesGroup
from riskrun_builtin.factors._unit_group import PER_UNIT

_LARGEST_TYPICAL_RETURN = 0.2
_ORDINARY_RETURNS = {"day": (1.5e-4, 0.07), "week": (3.5e-4, 0.15), "month": (7e-4, 0.3)}
"""The median size of a return, from a short bond fund's to a wild coin's."""
_FEWEST_RETURNS = 20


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
        description="What the history holds. With returns, today's level is 1.",
    )
    unit: Literal["decimal", "percent"] = Field(
        default="decimal", description="How returns are written."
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
            raise invalid(
                "`scale` multiplies levels, not returns; for percent, set `unit`", "scale"
            )
        if self.values == "levels" and self.unit != "decimal":
            raise invalid("`unit` is for returns; set `values`, or for levels use `scale`", "unit")
        for key in ("values", "level_column"):
            if self.history is None and getattr(self, key) not in (None, "levels"):
                raise invalid(f"`{key}` describes a history; add `history`, or remove it", key)
        return self

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        names = self.chosen(wanted.names, run)
        return [Factor(name, "price", self.change, self.currency) for name in names]

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        names, levels = [factor.name for factor in factors], self.given_levels
        # The file's own currency says nothing of the `scale` of a level that is given by hand.
        scale = None if levels.keys() >= set(names) else self.scale
        are_levels, currency = self.values == "levels", self.currency or run.scenario.currency
        self._review_pairs(names, currency, run)
        read = partial(self.tracks, names, run, currency=currency)
        history = read(
            are_levels=are_levels, scale=scale if are_levels and not self.level_column else None
        )
        if self.values != "levels":
            per_unit = PER_UNIT[self.unit]
            history = {n: replace(t, values=t.values / per_unit) for n, t in history.items()}
            self._review_returns({n: t.values for n, t in history.items() if len(t.values)}, run)
        column = self.level_column
        quoted = read(value_column=column, are_levels=True, scale=scale) if column else {}
        return [
            Observed(
                level=levels[name] * self.scale if name in levels else None,
                history=self._converted(history[name]) if name in history else None,
                holds_changes=self.values != "levels",
                quoted=self._scaled(quoted[name]) if name in quoted else None,
            )
            for name in names
        ]

    def _review_pairs(self, names: list[str], currency: str, run: Run) -> None:
        """USDJPY is a price in yen. A series of returns has no price to be in a currency."""
        for name in names if self.values == "levels" else ():
            # Any six letters could be a pair, but EUROPE is none.
            pair = pair_of(name)
            is_pair = pair and (
                pair.counter in VEHICLES or name.upper().endswith(("=X", " CURNCY"))
            )
            if pair and is_pair and pair.counter != currency:
                run.warn(
                    "contradicted",
                    f"{name} is named as a price in {pair.counter}, but its group is in "
                    f"{currency}; list it in a group with `currency: {pair.counter}`, or hold "
                    "the two currencies as `cash`",
                    subjects=[name],
                    component=self,
                )

    def _scaled(self, track: Track) -> Track:
        return replace(track, values=track.values * self.scale)

    def _converted(self, track: Track) -> Track:
        if self.values == "levels":
            return self._scaled(track)
        if self.values == "log_returns":
            return track
        return replace(track, values=np.log1p(np.where(track.values > -1, track.values, np.nan)))

    def _review_returns(self, returns: dict[str, Floats], run: Run) -> None:
        low, high = _ORDINARY_RETURNS[run.scenario.period]
        typical = {name: _typical_size(values) for name, values in returns.items()}
        for name, values in returns.items():
            if (size := float(np.median(np.abs(values)))) > _LARGEST_TYPICAL_RETURN:
                run.warn(
                    "large_volatility",
                    f"{name} has a typical return of {size:.0%} a period; returns are read as "
                    "decimals, so check that these are not percentages or levels",
                )
        if suspects := [name for name in returns if typical[name] > high]:
            remedy = "if they are levels, leave `values` out"
            if self.unit == "decimal":
                remedy = f"if they are in percent, set `unit: percent`, and {remedy}"
        elif self.unit == "percent" and all(
            typical[name] < low and _often_falls(values) for name, values in returns.items()
        ):
            suspects, remedy = list(returns), "if they are decimals, leave `unit` out"
        if suspects:
            also = f" (and likewise {listing(suspects[1:], 5)})" if suspects[1:] else ""
            found = f"has a typical return of {100 * typical[suspects[0]]:.3g}%"
            message = f"{suspects[0]} {found} a {run.scenario.period}{also}; {remedy}"
            run.warn("suspect_unit", message, subjects=suspects, component=self, wider=True)


def _typical_size(returns: Floats) -> float:
    """Of those that are not zero, as most of a thinly traded series' are."""
    sizes = np.abs(returns[returns != 0])
    return float(np.median(sizes)) if 10 * len(sizes) > len(returns) else 0.0


def _often_falls(returns: Floats) -> bool:
    """Cash has tiny returns too, but hardly ever a loss."""
    return len(returns) >= _FEWEST_RETURNS and bool(np.mean(returns < 0) > 0.35)
