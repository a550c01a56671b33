"""The headline figures."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from riskrun import GROSS, TOTAL, Column, Headline, Report, Run, Section, Table
from riskrun_builtin.reports import _columns as shared
from riskrun_builtin.reports._columns import CONFIDENCE, METHOD, Rows
from riskrun_builtin.reports._headlines import result_headlines


class Var(Report):
    """The VaR and the expected shortfall of every method, horizon and confidence.

    With several cells, or a book beside them, it adds the diversification between the parts.
    """

    type: Literal["var"] = "var"

    def build(self, run: Run) -> Iterable[Section | Headline]:
        results = run.results(self.chosen_method(run)) if self.method else run.results()
        rows = shared.for_display(run, results)
        scopes = list(dict.fromkeys(row["scope"] for row in rows if row["scope"] != TOTAL))
        # Methods stand next to each other, so that the eye compares like with like.
        rows.sort(key=lambda r: (r["horizon"], r["confidence"], [*scopes, TOTAL].index(r["scope"])))
        columns, keys = shared.result_columns(run, rows)
        columns.insert(keys, METHOD)
        title = f"Value at Risk and expected shortfall, {run.scenario.currency}"
        note = f"{shared.covers_note(run)} {shared.sampling_note(rows)}".strip()
        yield Table("results", title, columns, rows, note, keys + 1, shown=None, recorded=False)
        if any("expected_loss" in row for row in rows):
            yield _expected_table(columns[: keys + 1], rows)
        if savings := _diversification(_before_covers(run, rows)):
            yield _diversification_table(run, savings)
        if not self.method:
            yield from result_headlines(run, results)


def _expected_table(keys: list[Column], rows: Rows) -> Table:
    columns = [*keys, *shared.with_error(rows, "expected_loss", "Expected")]
    columns.append(Column("unexpected_loss", "Unexpected", "money"))
    rows = [row for row in rows if "expected_loss" in row]
    title = "Expected and unexpected loss"
    note = "The unexpected loss is the VaR less the expected."
    return Table("results", title, columns, rows, note, len(keys), shown=None, recorded=False)


def _before_covers(run: Run, rows: Rows) -> Rows:
    """The parts, and as `total` their sum: what a cover pays is no diversification."""
    if not run.scenario.covers:
        return rows
    gross = (row for row in rows if row["scope"] not in (TOTAL, *run.covered))
    return [{**row, "scope": TOTAL} if row["scope"] == GROSS else row for row in gross]


def _diversification(rows: Rows) -> list[Mapping[str, Any]]:
    savings: list[Mapping[str, Any]] = []
    for total in (row for row in rows if row["scope"] == TOTAL):
        where = {key: total[key] for key in ("method", "label", "horizon", "years", "confidence")}
        parts = [r["var"] for r in rows if r is not total and where.items() <= r.items()]
        if len(parts) > 1:
            saved = sum(parts) - total["var"]
            share = saved / sum(parts) if sum(parts) > 0 else None
            figures = {"sum_of_parts": sum(parts), "var": total["var"], "diversification": saved}
            savings.append({**where, **figures, "share": share})
    return savings


def _diversification_table(run: Run, rows: Rows) -> Table:
    columns = [
        shared.horizon_column(run, rows),
        CONFIDENCE,
        METHOD,
        Column("sum_of_parts", "Sum of VaRs", "money"),
        Column("var", "Total VaR", "money"),
        Column("diversification", "Saved", "money"),
        Column("share", "Share", "percent"),
    ]
    is_negative = any(row["diversification"] < 0 for row in rows)
    note = "With very heavy tails the total can exceed the sum of its parts." if is_negative else ""
    title = "Diversification, before covers" if run.scenario.covers else "Diversification"
    return Table("diversification", title, columns, rows, note, keys=3)
