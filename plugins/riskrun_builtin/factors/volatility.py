"""Implied volatilities."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from riskrun import Factor, Run, Wanted, invalid
from riskrun_builtin.factors._series_group import UnitGroup


class Volatility(UnitGroup):
    """Implied volatilities a year, which options name in their `volatility`.

    Their changes are log changes, so they stay above zero.
    """

    plausible: ClassVar[tuple[float, float]] = (0.005, 4.0)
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
