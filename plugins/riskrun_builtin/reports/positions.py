"""The positions and their values."""

from collections.abc import Iterable
from typing import Literal

from riskrun import Column, Run, Section, Table
from riskrun_builtin.reports._market_report import MarketReport


class Positions(MarketReport):
    """Each position with its value today, in the scenario's currency."""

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
        columns = [Column("id", "Position"), Column("type")]
        if any(position.book for position in book.positions):
            columns.append(Column("book"))
        columns.append(Column("value", f"Value, {currency}", "money"))
        longs, shorts = values[values > 0].sum(), abs(values[values < 0].sum())
        note = f"Long {longs:,.2f}, short {shorts:,.2f}, net {values.sum():,.2f}."
        yield Table("positions", "Positions", columns, rows, note)
