"""The capital that a book needs, by the standardised rule and by the internal model."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from riskrun import Column, Report, Run, Section, Table, TableSource
from riskrun_builtin.analytics.capital.rules import leave_out
from riskrun_builtin.analytics.tail_outcomes import warn_of_few_outcomes
from riskrun_builtin.reports._books import market_method, method_covering
from riskrun_builtin.reports._dates import Period, blamed_on

if TYPE_CHECKING:
    from riskrun_builtin.analytics.capital.internal import Amount, Charge, InternalModel

_FX_WEIGHT = 0.08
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
_DISCLAIMER = "No supervisor has approved this model or these figures."


class Capital(Report):
    """The standardised charge for currency risk, beside the internal-model charge of Basel 2.5.

    That is the larger of the 99% ten-day VaR and (3 + plus factor) times its 60-day mean, plus the
    same for the stressed VaR. Event losses add their 99.9% one-year figure. It leaves out, with a
    warning, what the data does not allow. It is no regulatory approval.
    """

    warning_codes = ("capital_incomplete", "not_reestimated", "stale_reported")

    type: Literal["capital"] = "capital"
    stressed: Period | None = Field(
        default=None,
        description="The closes [from, to] of the stressed period. Default: the year of the "
        "history that is worst for today's book.",
    )
    reported: TableSource | None = Field(
        default=None,
        description="A table of date, var (99%, one day) and pnl, to use in the place of the "
        "model's. It may have var_10d and stressed_var_10d too.",
    )

    def check(self, run: Run) -> None:
        scenario = run.scenario
        if scenario.has_market and scenario.period == "day":
            self.internal_model(run)
        elif self.stressed or self.reported:
            key = "stressed" if self.stressed else "reported"
            raise self.error(f"`{key}` is for a market book with `period: day`; remove it", key)
        elif scenario.has_market:
            why = f"it needs daily data, and `period` is {scenario.period}; give a daily history"
            leave_out(run, "the internal model", why)

    def internal_model(self, run: Run) -> "InternalModel":
        return run.remembered(("model", self.model_dump_json()), lambda: self._checked_model(run))

    def charge(self, run: Run) -> "Charge":
        return run.remembered(("charge", self.model_dump_json()), self.internal_model(run).charge)

    def _checked_model(self, run: Run) -> "InternalModel":
        from riskrun_builtin.analytics.capital.internal import InternalModel

        internal = InternalModel(run, market_method(self, run), self.reported)
        internal.check()
        if self.stressed and internal.reports_stressed:
            raise self.error("`reported` has the stressed VaR already; remove this", "stressed")
        if self.stressed and run.market.factors:
            if not internal.model.is_estimated:
                message = "the model is declared, so no period can stress it"
                raise self.error(f"{message}; estimate it, or remove this", "stressed")
            with blamed_on(self, "the stressed period", "stressed"):
                internal.declare_year(self.stressed)
        return internal

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.capital.internal import Amount

        scenario, charge = run.scenario, None
        amounts: dict[str, Amount | None] = {}
        if scenario.has_market:
            charge = self.charge(run) if scenario.period == "day" else None
            amounts = {"standardised_fx": Amount(_standardised_fx(run)), **_internal(charge)}
        if scenario.losses:
            amounts["event_losses"] = self._event_losses(run)
        rows = [
            _row(item, found, self._source(run, item), charge) for item, found in amounts.items()
        ]
        source = " and ".join(dict.fromkeys(r["method"] for r in rows if r["method"]))
        columns = [Column("meaning", "Item"), Column("value", style="money")]
        columns += [Column("value_se", "± s.e.", "money")] * any(r["value_se"] for r in rows)
        title = f"Capital, {scenario.currency} ({source})"
        yield Table("capital", title, [Column("item"), *columns[1:]], rows, shown=0)
        # The plus factor is no amount, and would be rounded like one.
        shown = [row for row in rows if row["item"] != "plus_factor"]
        note = " ".join([*(self._remarks(charge) if charge else ()), _DISCLAIMER])
        yield Table("capital", title, columns, shown, note, recorded=False)
        if charge and (standardised := _standardised_fx(run)):
            yield _comparison(run, charge, standardised)

    def _source(self, run: Run, item: str) -> str | None:
        """Where an item's figure comes from: a method, or the bank's own table."""
        if item == "event_losses":
            method = method_covering(self, run, "losses")
            return method.type if method else None
        is_modelled = not self.reported or (
            item.startswith("stressed") and not self.internal_model(run).reports_stressed
        )
        return market_method(self, run).type if is_modelled else "reported"

    def _event_losses(self, run: Run) -> "Amount | None":
        from riskrun_builtin.analytics.capital.events import event_losses
        from riskrun_builtin.analytics.capital.internal import Amount

        method = method_covering(self, run, "losses")
        found = event_losses(run, method) if method else None
        if found is None:
            leave_out(run, "the event losses", "no method gives their total; use `monte_carlo`")
            return None
        warn_of_few_outcomes(run, found, "the capital for event losses")
        return Amount(found.var, found.var_se)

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


def _standardised_fx(run: Run) -> float:
    """The net position in a currency is the value's derivative by that rate's log change."""
    is_fx = np.array([factor.role == "fx" for factor in run.market.factors], bool)
    net = run.book.deltas(run.market.spot)[is_fx]
    return _FX_WEIGHT * float(max(net[net > 0].sum(), -net[net < 0].sum()))


def _internal(charge: "Charge | None") -> dict[str, "Amount | None"]:
    from riskrun_builtin.analytics.capital.internal import Amount

    current, stressed = (charge.current, charge.stressed) if charge else (None, None)
    plus = charge.plus_factor if charge else None
    return {
        "var_10d": current.days[-1] if current else None,
        "var_10d_mean": current.mean if current else None,
        "stressed_var_10d": stressed.days[-1] if stressed else None,
        "stressed_var_10d_mean": stressed.mean if stressed else None,
        "plus_factor": None if plus is None else Amount(plus),
        "internal_model": charge.amount if charge else None,
    }


def _row(
    item: str, amount: "Amount | None", source: str | None, charge: "Charge | None"
) -> dict[str, Any]:
    row: dict[str, Any] = {"item": item, "meaning": _ITEMS[item], "method": source}
    row |= {"value": amount.value if amount else None, "value_se": amount.error if amount else None}
    if charge and item == "plus_factor":
        row["exceptions"] = charge.exceptions
    if charge and charge.year and item == "stressed_var_10d":
        row |= {"from": charge.year.first, "to": charge.year.last}
        row |= dict(zip(("searched_from", "searched_to"), charge.year.searched or (), strict=False))
    return row


def _comparison(run: Run, charge: "Charge", standardised: float) -> Table:
    from riskrun_builtin.analytics.capital.internal import Amount

    steps = [
        ("standardised_fx", "Standardised", Amount(standardised)),
        ("var_10d", "Ten-day VaR alone", charge.current.days[-1]),
        ("multiplied", "With the multiplier", charge.current.charge(charge.multiplier)),
        *[("internal_model", "With the stressed VaR too", charge.amount)] * bool(charge.stressed),
    ]
    rows = [
        {
            "basis": basis,
            "meaning": meaning,
            "value": amount.value,
            "value_se": amount.error,
            "saving": 1 - amount.value / standardised,
        }
        for basis, meaning, amount in steps
    ]
    columns = [
        Column("meaning", "Basis"),
        Column("value", "Charge", "money"),
        Column("saving", style="percent"),
    ]
    note = (
        "Suhobokov (2007) set the ten-day VaR alone against the standardised charge, and found "
        "447,430 against 701,560: a saving of 36%. Times 3, his VaR would be 91% above it."
    )
    if any(factor.role != "fx" for factor in run.market.factors):
        note += " Here the VaR covers more than currencies, and the standardised charge does not."
    title = f"What the internal model saves, {run.scenario.currency}"
    return Table("capital_comparison", title, columns, rows, note)
