"""Implied volatilities."""

from typing import Literal, Self

from pydantic import model_validator

from riskrun import Factor, Observed, Run, Wanted, invalid
from riskrun_builtin.factors._unit_group import Doubt, UnitGroup, level_today

_LOWEST, _HIGHEST = 5e-4, 4.0
"""The lowest suits a hard peg, or a normal volatility. What holds a price is asked for more."""


class Volatility(UnitGroup):
    """Implied volatilities a year, which options name in their `volatility`.

    Their changes are log changes, so they stay above zero.
    """

    type: Literal["volatility"] = "volatility"

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        for name, level in self.given_levels.items():
            if level <= 0:
                message = f"the volatility {name} cannot be {level:g}; give one above zero"
                raise invalid(message, "levels", name)
        return self

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        return [Factor(name, "volatility") for name in self.chosen(wanted.names, run)]

    def doubts(self, observed: dict[Factor, Observed], run: Run) -> dict[str, Doubt]:
        levels = {factor.name: level_today(data) for factor, data in observed.items()}
        return {
            name: Doubt(f"is {100 * level:.4g}% today", level > _HIGHEST, wider=False)
            for name, level in levels.items()
            if level is not None and not _LOWEST <= level <= _HIGHEST
        }
