"""Interest rates, and curves of them."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from riskrun import Factor, Observed, OwnCurrency, Run, Wanted, invalid, suggestion
from riskrun_builtin.factors._rate_ranges import ceiling_of, too_large, too_small
from riskrun_builtin.factors._unit_group import Doubt, UnitGroup


class Rate(UnitGroup):
    """Interest rates. Their changes are absolute, so they can be negative.

    With `tenors` the group is a currency's curve of continuously compounded zero rates: linear
    between the tenors, and flat outside them.
    """

    owns_its_curve = True
    type: Literal["rate"] = "rate"
    currency: OwnCurrency = Field(
        default=None, description="The curve's currency. Default: the scenario's."
    )
    tenors: dict[str, NonNegativeFloat] | None = Field(
        default=None, min_length=1, description="Each rate's term, in years."
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if self.tenors is None:
            return self
        names, by_tenor = list(self.series_by_name), dict[float, str]()
        for name, tenor in self.tenors.items():
            if self.names is not None and name not in names:
                message = f"'{name}' is not among `names`; {suggestion(name, names)}"
                raise invalid(message, "tenors", name)
            if by_tenor.setdefault(tenor, name) != name:
                message = f"{by_tenor[tenor]} and {name} have the same tenor; keep one"
                raise invalid(message, "tenors", name)
        for name in [*names, *self.given_levels]:
            if name not in self.tenors:
                raise invalid(f"{name} has no tenor; add its term in years", "tenors")
        return self

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        if self.tenors is None and self.currency not in (None, run.scenario.currency):
            raise self.error("a currency's curve needs `tenors`; give each rate's term in years")
        if self.tenors is None:
            return [Factor(name, "rate", "absolute") for name in self.chosen(wanted.names, run)]
        return [Factor(n, "rate", "absolute", self.currency, t) for n, t in self.tenors.items()]

    def doubts(self, observed: dict[Factor, Observed], run: Run) -> dict[str, Doubt]:
        ceiling = ceiling_of(self.currency or run.scenario.currency)
        large = {
            factor.name: doubt
            for factor, data in observed.items()
            if (doubt := too_large(data, ceiling, is_on_a_curve=self.tenors is not None))
        }
        tracks = {factor.name: data.history for factor, data in observed.items() if data.history}
        return large or too_small(tracks, ceiling)
