"""The capital that a book needs, by the standardised rule and by the internal model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from riskrun import (
    ChoosesModel,
    Column,
    FromFormat,
    Headline,
    Indices,
    Nightly,
    Report,
    Run,
    Section,
    Table,
    TableSource,
)
from riskrun_builtin.reports._columns import with_error
from riskrun_builtin.reports._headlines import capital_headlines
from riskrun_builtin.reports._keys import Period, blamed_on, market_method, method_covering

if TYPE_CHECKING:
    from riskrun_builtin.analytics.capital.internal import Charge, InternalModel

_Figure = tuple[float | None, float | None]
"""An amount, and its standard error."""
_LEFT_OUT = None, None
_ITEMS = {
    "standardised_fx": "Standardised: 8% of FX position",
    "var_10d": "VaR, 99% over 10 days",
    "var_10d_mean": "VaR, mean of 60 days",
    "stressed_var_10d": "Stressed VaR",
    "stressed_var_10d_mean": "Stressed VaR, mean of 60 days",
    "plus_factor": "Plus factor",
    "internal_model": "Internal model",
    "event_losses": "Event losses, 99.9% over 1 year",
}
_BY_RULE = ("standardised_fx", "plus_factor")
"""The items that are no VaR, nor a multiple of one."""
_DISCLAIMER = "No supervisor has approved this model or these figures."


class Capital(Report):
    """The standardised charge for currency risk, beside the internal-model charge of Basel 2.5.

    That is the larger of the 99% ten-day VaR and (3 + plus factor) times its 60-day mean, plus the
    same for the stressed VaR. Event losses add their 99.9% one-year figure. It leaves out, with a
    warning, what the data does not allow. It is no regulatory approval.
    """

    allocates_capital = True
    warning_codes = (
        "capital_incomplete",
        "not_reestimated",
        "stale_reported",
        "gold_netted",
        "short_window",
    )
    unmeasured_codes = ("capital_incomplete",)

    type: Literal["capital"] = "capital"
    stressed: Annotated[Period | None, ChoosesModel()] = Field(
        default=None,
        description="The closes [from, to] of the stressed period. Default: the year of the "
        "history that is worst for today's book.",
    )
    reported: Annotated[TableSource | None, Nightly()] = Field(
        default=None,
        description="A table of date, var (99%, one day) and pnl, to use in the place of the "
        "model's. It may have var_10d and stressed_var_10d too.",
    )
    gold: Annotated[Literal["netted", "apart"], FromFormat(2, "apart")] = Field(
        default="netted",
        description="`apart` keeps XAU out of the longs and the shorts, and adds its net position "
        "whatever its sign, as Basel does. `netted` takes it for a currency.",
    )

    def check(self, run: Run) -> None:
        from riskrun_builtin.analytics.capital.rules import leave_out

        scenario = run.scenario
        if scenario.has_market and scenario.period == "day":
            self._internal(run)
        elif self.stressed or self.reported:
            key = "stressed" if self.stressed else "reported"
            raise self.error(f"`{key}` is for a market book with `period: day`; remove it", key)
        elif scenario.has_market:
            why = f"it needs daily data, and `period` is {scenario.period}; give a daily history"
            leave_out(run, "the internal model", why)

    def _internal(self, run: Run) -> "InternalModel":
        # By what it is made from, so that a copy of this report in `raroc` finds it too.
        key = "internal model", id(market_method(self, run)), id(self.stressed), id(self.reported)
        return run.remembered(key, lambda: self._checked_model(run))

    def _checked_model(self, run: Run) -> "InternalModel":
        from riskrun_builtin.analytics.capital.internal import InternalModel

        internal = InternalModel(run, market_method(self, run), self.reported)
        if self.stressed and internal.reported_stressed:
            raise self.error("`reported` has the stressed VaR already; remove this", "stressed")
        if self.stressed and run.market.factors:
            if not internal.model.is_estimated:
                message = "the model is declared, so no period can stress it"
                raise self.error(f"{message}; estimate it, or remove this", "stressed")
            with blamed_on(self, "the stressed period", "stressed"):
                internal.declare_year(self.stressed)
        return internal

    def capital_by_book(
        self, run: Run, books: Mapping[str, Indices]
    ) -> tuple[Sequence[tuple[float, float | None]], str] | None:
        from riskrun_builtin.analytics.capital.internal import allocated

        amounts = allocated(self._internal(run), run.book, books)
        note = "A book's capital is its Euler share of the internal-model charge."
        if self.reported:
            note += " Reported figures are split like the model's VaR today."
        return None if amounts is None else (amounts, note)

    def build(self, run: Run) -> Iterable[Section | Headline]:
        from riskrun_builtin.analytics.capital.rules import event_losses, standardised_fx

        scenario, charge, standardised = run.scenario, None, 0.0
        figures: dict[str, _Figure] = {}
        if scenario.has_market:
            charge = self._internal(run).charge if scenario.period == "day" else None
            standardised = standardised_fx(run, gold_apart=self.gold == "apart")
            figures = {"standardised_fx": (standardised, None), **_internal_items(charge)}
        if scenario.losses:
            figures["event_losses"] = event_losses(run, method_covering(self, run, "losses"))
        rows = [_row(item, own, self._source(run, item), charge) for item, own in figures.items()]
        source = " and ".join(dict.fromkeys(r["method"] for r in rows if r["method"]))
        columns = [Column("meaning", "Item"), *with_error(rows, "value")]
        title = f"Capital, {scenario.currency} ({source})"
        risks = [(at, "value") for at, item in enumerate(figures) if item not in _BY_RULE]
        yield Table("capital", title, [Column("item"), *columns[1:]], rows, shown=0, measures=risks)
        # The plus factor is no amount, and would be rounded like one.
        shown = [row for row in rows if row["item"] != "plus_factor"]
        note = " ".join([*(self._remarks(charge) if charge else ()), _DISCLAIMER])
        yield Table("capital", title, columns, shown, note, recorded=False)
        yield from capital_headlines(rows)
        if charge and standardised:
            yield from _comparison(run, charge, standardised)

    def _source(self, run: Run, item: str) -> str | None:
        """Where an item's figure comes from: a method, or the bank's own table."""
        if item == "event_losses":
            method = method_covering(self, run, "losses")
            return method.type if method else None
        is_modelled = not self.reported or (
            item.startswith("stressed") and not self._internal(run).reported_stressed
        )
        return market_method(self, run).type if is_modelled else "reported"

    def _remarks(self, charge: "Charge") -> Iterable[str]:
        if charge.plus_factor is None:
            yield "The multiplier is 3, as the plus factor is left out."
        else:
            yield (
                f"The multiplier is 3 + {charge.plus_factor:.2f} (exceptions in 250 days: "
                f"{charge.exceptions})."
            )
        if year := charge.year:
            chosen = f"The stressed period is {year.first} to {year.last}"
            among = ", the worst year from {} to {}".format(*year.searched) if year.searched else ""
            yield f"{chosen}{among}."
        if self.reported and charge.year:
            yield "The stressed VaR is the model's, as `reported` has no column stressed_var_10d."
        if not self.reported and len(charge.current.days) > 1:
            yield "Earlier days hold today's quantities."


def _internal_items(charge: "Charge | None") -> dict[str, _Figure]:
    current, stressed = (charge.current, charge.stressed) if charge else (None, None)
    return {
        "var_10d": current.days[-1] if current else _LEFT_OUT,
        "var_10d_mean": current.mean if current else _LEFT_OUT,
        "stressed_var_10d": stressed.days[-1] if stressed else _LEFT_OUT,
        "stressed_var_10d_mean": stressed.mean if stressed else _LEFT_OUT,
        "plus_factor": (charge.plus_factor, None) if charge else _LEFT_OUT,
        "internal_model": charge.amount if charge else _LEFT_OUT,
    }


def _row(item: str, figure: _Figure, source: str | None, charge: "Charge | None") -> dict[str, Any]:
    row: dict[str, Any] = {"item": item, "meaning": _ITEMS[item], "method": source}
    row["value"], row["value_se"] = figure
    if charge and item == "plus_factor":
        row["exceptions"] = charge.exceptions
    if charge and charge.year and item == "stressed_var_10d":
        row |= {"from": charge.year.first, "to": charge.year.last}
        row |= dict(zip(("searched_from", "searched_to"), charge.year.searched or (), strict=False))
    return row


def _comparison(run: Run, charge: "Charge", standardised: float) -> Iterator[Table]:
    from riskrun_builtin.analytics.capital.rules import holds_currencies_alone

    steps = [
        ("standardised_fx", "Standardised", (standardised, None)),
        ("var_10d", "Ten-day VaR alone", charge.current.days[-1]),
        ("multiplied", "With the multiplier", charge.current.charge(charge.multiplier)),
    ]
    if charge.stressed:
        steps.append(("internal_model", "With the stressed VaR too", charge.amount))
    rows = [
        {"basis": basis, "meaning": meaning, "value": value, "value_se": error}
        | {"saving": 1 - value / standardised}
        for basis, meaning, (value, error) in steps
    ]
    columns = [
        Column("meaning", "Basis"),
        Column("value", "Charge", "money"),
        Column("saving", style="percent"),
    ]
    currency = run.scenario.currency
    table = Table("capital_comparison", f"What the internal model saves, {currency}", columns, rows)
    if holds_currencies_alone(run):
        yield table
        return
    yield replace(table, shown=0)
    title = f"The internal-model charge step by step, {currency}"
    note = "The standardised charge is no alternative to it, as the book has more than currencies."
    yield Table(table.name, title, columns[:2], rows[1:], note, recorded=False)
