"""Columns and words that several reports share."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskrun import GROSS, MARKET, TOTAL, Column, LossDistribution, Method, Run

Rows = Sequence[Mapping[str, Any]]
CONFIDENCE = Column("confidence", "Confidence", "percent")
METHOD = Column("label", "Method")


def horizon_column(run: Run, rows: Rows = ()) -> Column:
    """In periods; or in years, if the rows have `years` and none is under one."""
    if rows and all(row.get("years", 0) >= 1 for row in rows):
        return Column("years", "Years", "number")
    return Column("horizon", f"{run.scenario.period.capitalize()}s", "number")


def with_error(rows: Rows, name: str, heading: str = "") -> list[Column]:
    """A column of money, and its standard error if any row has one."""
    column, error = Column(name, heading, "money"), Column(f"{name}_se", "± s.e.", "money")
    return [column, error] if any(row.get(error.name) for row in rows) else [column]


def horizon_words(run: Run, horizon: float) -> str:
    """As in "10 days" or "1 year"."""
    if horizon == run.scenario.periods_per_year:
        return "1 year"
    return f"{horizon:g} {run.scenario.period}{'' if horizon == 1 else 's'}"


def move_unit(run: Run, factor: int) -> str:
    """That in which a reader expects a factor's change, for a column of style `move`."""
    if run.market.spot.is_log[factor]:
        return "%"
    return "bp" if run.market.factors[factor].is_a_rate else ""


def part_names(run: Run) -> list[str]:
    cells = [cell.name for cell in run.cells]
    return [MARKET, *cells] if run.scenario.has_market else cells


def scope_names(run: Run) -> list[str]:
    """All that a method may give figures for."""
    of_covers = [GROSS, *run.covered] if run.scenario.covers else []
    return [*part_names(run), *of_covers, TOTAL]


def covers_note(run: Run) -> str:
    if not run.scenario.covers:
        return ""
    return "The cells and gross are before covers, a cover's row is what it pays, and total is net."


def basis_words(run: Run, scope: str) -> str:
    """For the title of a figure of the whole, where covers leave room for doubt."""
    if not run.scenario.covers:
        return ""
    return ", net of covers" if scope == TOTAL else ", before covers"


def whole(run: Run, method: Method, horizon: float) -> tuple[str, LossDistribution]:
    """The scope that covers the most, and its distribution."""
    by_scope = run.losses(method, horizon)
    widest = (TOTAL, GROSS, MARKET) if run.scenario.covers else (TOTAL, MARKET)
    scope = next((name for name in widest if name in by_scope), next(iter(by_scope)))
    return scope, by_scope[scope]


def for_display(run: Run, rows: Rows) -> list[Mapping[str, Any]]:
    """The results with their `years`, less each part that is the whole of its method's total."""
    scopes: dict[tuple[str | None, str], set[str]] = {}
    for row in rows:
        scopes.setdefault((row.get("variant"), row["label"]), set()).add(row["scope"])
    doubled = {key for key, names in scopes.items() if TOTAL in names and len(names) == 2}
    return [
        {**row, "years": row["horizon"] / run.scenario.periods_per_year}
        for row in rows
        if row["scope"] == TOTAL or (row.get("variant"), row["label"]) not in doubled
    ]


def result_columns(run: Run, rows: Rows, *leading: Column) -> tuple[list[Column], int]:
    """The columns that say something about these results, and how many of them are keys."""
    keys = list(leading)
    if any(row["scope"] != TOTAL for row in rows):
        keys.append(Column("scope"))
    keys += [horizon_column(run, rows), CONFIDENCE]
    figures = [
        Column("var", "VaR", "money"),
        Column("var_se", "± s.e.", "money"),
        Column("es", "ES", "money"),
        Column("es_se", "± s.e.", "money"),
        Column("var_pct", "VaR, % of NAV", "ratio"),
        Column("es_pct", "ES, % of NAV", "ratio"),
    ]
    told = [
        c for c in figures if c.name == "es" or any(row.get(c.name) is not None for row in rows)
    ]
    return keys + told, len(keys)


def sampling_note(rows: Rows) -> str:
    """Says what the errors are, and how the paths were drawn."""
    simulated = [row for row in rows if row.get("sampler")]
    if not simulated:
        return ""
    least, most = (pick(row["paths"] for row in simulated) for pick in (min, max))
    paths = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    samplers = " or ".join(dict.fromkeys(row["sampler"] for row in simulated))
    return (
        f"Simulated on {paths} {samplers} paths. ± s.e. is the standard error of the simulation "
        "alone, not that of the model or its data."
    )


def smoothing_note(run: Run) -> str:
    period = run.scenario.period
    return (
        f"Smoothed figures weigh the {period}s around the VaR, and add up to it. The split "
        f"from the one {period} that sets it owes much to chance."
    )
