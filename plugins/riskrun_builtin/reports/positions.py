"""The positions, their values and their sensitivities."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from riskrun import Column, Floats, Run, Section, Table
from riskrun_builtin.analytics.sensitivities import COLUMNS, MEANINGS, sensitivities
from riskrun_builtin.reports._market_report import MarketReport

_SHOWN = 60


class Positions(MarketReport):
    """Each position with its value and its sensitivities today, in the scenario's currency."""

    type: Literal["positions"] = "positions"

    def build(self, run: Run) -> Iterable[Section]:
        book, currency = run.book, run.scenario.currency
        values = book.values(run.market.spot)
        rows = [
            {
                "id": name,
                "type": held.type,
                "book": held.book,
                "value": value,
                "labels": held.labels,
            }
            for name, held, value in zip(book.ids, book.positions, values.tolist(), strict=True)
        ]
        found = sensitivities(book, run.market)
        for name, figures in found.items():
            for row, figure in zip(rows, figures.tolist(), strict=True):
                row[name] = figure
        columns = [Column("id", "Position"), Column("type")]
        if any(position.book for position in book.positions):
            columns.append(Column("book"))
        columns.append(Column("value", f"Value, {currency}", "money"))
        longs, shorts = values[values > 0].sum(), abs(values[values < 0].sum())
        note = f"Long {longs:,.2f}, short {shorts:,.2f}, net {values.sum():,.2f}."
        yield Table("positions", "Positions", columns, rows, note)
        # For cash and shares alone they would only repeat the values.
        if any(figures.any() for name, figures in found.items() if not name.endswith("delta")):
            yield _sensitivities_table(rows, found, currency)


def _sensitivities_table(
    rows: Sequence[Mapping[str, Any]], found: Mapping[str, Floats], currency: str
) -> Table:
    others = [Column(name, style="money") for name in found if name not in MEANINGS]
    shown = [column for column in (*COLUMNS, *others) if found[column.name].any()]
    total = {"id": "Total", **{name: float(figures.sum()) for name, figures in found.items()}}
    return Table(
        "sensitivities",
        f"Sensitivities, {currency}",
        [Column("id", "Position"), *shown],
        [*rows, total] if len(rows) < _SHOWN else [total, *rows],
        " ".join(MEANINGS[column.name] for column in shown if column.name in MEANINGS),
        shown=_SHOWN,
        recorded=False,
    )
