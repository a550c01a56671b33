"""Interest rates, and curves of them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import (
    Curve,
    CurveFactor,
    Factor,
    Observed,
    OwnCurrency,
    Run,
    Tenor,
    Wanted,
    ZeroCurve,
    folded,
    invalid,
    suggestion,
)
from riskrun_builtin._keys import DayCount
from riskrun_builtin.factors._rate_ranges import (
    OTHER_CEILING,
    below_their_neighbours,
    ceiling_of,
    doubts_of,
)
from riskrun_builtin.factors._tenors import (
    WrittenTenor,
    in_months,
    nominal_years,
    tenor_of,
    usable_series,
    warn_of_par_yields,
)
from riskrun_builtin.factors._unit_group import Doubt, UnitGroup


class Rate(UnitGroup):
    """Interest rates. Their changes are absolute, so they can be negative.

    With `tenors` the group is a curve, of continuously compounded zero rates or of par quotes. Its
    zero rates are linear between the tenors, and flat outside them.
    """

    owns_its_curve = True
    warning_codes = ("likely_par_quotes", "tenors_left_out")
    type: Literal["rate"] = "rate"
    currency: OwnCurrency = Field(
        default=None, description="The curve's currency. Default: the scenario's."
    )
    tenors: Annotated[dict[str, WrittenTenor], Field(min_length=1)] | Literal["auto"] | None = (
        Field(
            default=None,
            description="Each rate's term, in years or like 3M. `auto` reads them from the series' "
            "names, and calls the factors like USD 10Y.",
        )
    )
    quotes: Literal["zero", "par"] = Field(
        default="zero",
        description="Zero rates, or the coupons at which bonds or swaps from today are worth par.",
    )
    curve: str | None = Field(
        default=None, description="A name by which positions choose it. Default: its currency's."
    )
    frequency: Literal[1, 2, 3, 4, 6, 12] = Field(
        default=2, description="For par quotes, the coupons a year."
    )
    day_count: DayCount = Field(default="act/act", description="For par quotes, their day count.")

    @model_validator(mode="after")
    def _has_keys_that_fit(self) -> Self:
        for key, default in (("frequency", 2), ("day_count", "act/act")):
            if self.quotes == "zero" and getattr(self, key) != default:
                fault = (
                    f"`{key}` is for par quotes, and these are continuously compounded zero rates"
                )
                raise invalid(f"{fault}; set `quotes: par`, or remove it", key)
        if self.tenors is None and (self.quotes == "par" or self.curve):
            raise invalid("a curve needs `tenors`; give each rate's term, or write `tenors: auto`")
        return self

    @model_validator(mode="after")
    def _has_a_tenor_each(self) -> Self:
        if not isinstance(self.tenors, dict):
            return self
        names = list(self.series_by_name)
        for name in self.tenors:
            if self.names is not None and name not in names:
                message = f"'{name}' is not among `names`; {suggestion(name, names)}"
                raise invalid(message, "tenors", name)
        for name in [*names, *self.given_levels]:
            if name not in self.tenors:
                raise invalid(f"{name} has no tenor; add its term in years", "tenors")
        if fault := self._fault_among(list(self.tenors)):
            raise invalid(fault[0], "tenors", fault[1])
        return self

    def declare(self, wanted: Wanted, run: Run) -> list[Factor]:
        if self.tenors is None and self.currency not in (None, run.scenario.currency):
            raise self.error("a currency's curve needs `tenors`; give each rate's term in years")
        if self.tenors is None:
            return [Factor(name, "rate", "absolute") for name in self.chosen(wanted.names, run)]
        names = self._found_names(run) if self.tenors == "auto" else list(self.tenors)
        if "quotes" not in self.model_fields_set:
            warn_of_par_yields(self, names, run)
        factors: list[Factor] = []
        for name in names:
            years, called = nominal_years(self._tenor(name)), self._prefix(run) + name
            if self.quotes == "par" or self.curve:
                factors.append(
                    CurveFactor(called, currency=self.currency, curve=self.curve, order=years)
                )
            else:
                factors.append(Factor(called, "rate", "absolute", self.currency, years))
        return factors

    def observe(self, factors: Sequence[Factor], run: Run) -> list[Observed]:
        return super().observe([self._unprefixed(factor, run) for factor in factors], run)

    def curve_through(self, factors: Sequence[Factor], as_of: date | None, run: Run) -> Curve:
        tenors = [self._tenor(self._unprefixed(factor, run).name) for factor in factors]
        if self.quotes == "zero" and not any(isinstance(tenor, Tenor) for tenor in tenors):
            return ZeroCurve(np.array(tenors))
        from riskrun_builtin.pricing.bootstrap import ParCurve, years_to

        if as_of is None:
            fault = "this curve's tenors end on dates that count from today, which is unknown"
            raise self.error(f"{fault}; set `as_of`", "tenors")
        if self.quotes == "par":
            terms = [term for term in map(in_months, tenors) if term]
            curve: Curve = ParCurve(terms, as_of, self.frequency, self.day_count)
        else:
            times = [years_to(t, as_of) if isinstance(t, Tenor) else t for t in tenors]
            curve = ZeroCurve(np.array(times))
        if clashes := np.flatnonzero(np.diff(curve.times) <= 0).tolist():
            pair = " and ".join(factor.name for factor in factors[clashes[0] :][:2])
            raise self.error(f"{pair} end within a day or so of each other; keep one", "tenors")
        return curve

    def factor_for(self, series: str, run: Run) -> str | None:
        name = super().factor_for(series, run)
        return name and self._prefix(run) + name

    def doubts(self, observed: dict[Factor, Observed], run: Run) -> dict[str, Doubt]:
        ceiling = ceiling_of(self.currency or run.scenario.currency)
        if self.tenors is None:
            # It may be a spread or a junk bond's yield, so it gets more room.
            return doubts_of(observed, ceiling, max(ceiling, OTHER_CEILING))
        years = [nominal_years(self._tenor(factor.name)) for factor in observed]
        return doubts_of(observed, ceiling, ceiling) or below_their_neighbours(observed, years)

    def _prefix(self, run: Run) -> str:
        """Two curves may both have a 10Y. Names that `names` gives to series stay as they are."""
        if self.tenors != "auto" or isinstance(self.names, dict):
            return ""
        return f"{self.curve or self.currency or run.scenario.currency} "

    def _unprefixed(self, factor: Factor, run: Run) -> Factor:
        return replace(factor, name=factor.name.removeprefix(self._prefix(run)))

    def _tenor(self, name: str) -> Tenor | float:
        """It is 0 where there is none, as for a series that is only a proxy."""
        if isinstance(self.tenors, dict):
            return tenor_of(self.tenors.get(name, 0.0))
        return tenor_of(self.series_by_name.get(name, name)) or tenor_of(name)

    def _found_names(self, run: Run) -> list[str]:
        names = list(self.series_by_name or self.given_levels)
        if self.names is None and self.history is not None:
            given = set(map(folded, names))
            usable = usable_series(self, self._prefix(run).strip(), run)
            names += [name for name in usable if folded(name) not in given]
        for name in names:
            if (bare := name.removeprefix(self._prefix(run))) != name and bare in names:
                fault = f"`levels` goes by the series' own names; write {bare} for {name}"
                raise self.error(fault, "levels", name)
            if not nominal_years(self._tenor(name)):
                fault = f"the name '{name}' does not say its term, as 3M or 10 Yr would"
                raise self.error(f"{fault}; write `tenors` for each rate", "tenors")
        if found := self._fault_among(names):
            raise self.error(f"{found[0]}, by listing the series under `names`", "tenors")
        return names

    def _fault_among(self, names: Sequence[str]) -> tuple[str, str] | None:
        """What is wrong with these rates' tenors, and with which of them."""
        by_years = dict[float, str]()
        for name in names:
            tenor = self._tenor(name)
            if self.quotes == "par" and (tenor := in_months(tenor) or 0.0) == 0:
                return f"a par quote needs whole months or weeks; give {name} a term like 3M", name
            if (other := by_years.setdefault(nominal_years(tenor), name)) != name:
                return f"{other} and {name} have the same tenor; keep one", name
        return None
