"""Runs each check on a scenario's tables of positions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from riskrun.engine.checks.exports import cash, double_counts, statements
from riskrun.engine.checks.exports.terms import IgnoredTerms
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.evidence.formulas import warn_of_uncalculated

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def review_tables(run: "Run", tables: Sequence[PositionTable]) -> None:
    for table in tables:
        _review_table(run, table)
    cash.warn_if_riskless(run, tables)


def _review_table(run: "Run", table: PositionTable) -> None:
    records = table.records
    if not table.rows:
        fault = f"{records.grid.name} has a header and no positions"
        run.warn(
            "no_positions",
            f"{fault}; if the export failed, make it again",
            component=records.source,
        )
        return
    IgnoredTerms(run, table).review()
    cash.warn_of_named_factors(run, table)
    cash.warn_of_ignored_index(run, table)
    cash.warn_of_ignored_index(run, table)
    double_counts.warn_of_snapshots(run, table)
    double_counts.warn_of_subtotals(run, table)
    statements.warn_of_titles(run, table)
    statements.warn_of_headings(run, table)
    statements.warn_of_filters(run, table)
    warn_of_uncalculated(run.warn, records.source, records.uncalculated(table.rows))
