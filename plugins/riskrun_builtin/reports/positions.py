"""The positions, their values and their sensitivities."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from riskrun import Column, Floats, Run, Section, Table
from riskrun_builtin.reports._keys import MarketReport

_SHOWN = 60
_GREEKS = {
    "delta": ("", "Delta: the profit if prices rise 1%."),
    "fx_delta": ("FX delta", "FX delta: the profit if foreign currencies rise 1%."),
    "gamma": ("", "Gamma: the change in delta on a 1% rise."),
    "vega": ("", "Vega: the profit if volatilities rise one point."),
    "dv01": ("DV01", "DV01: the profit if rates rise a basis point."),
    "cs01": ("CS01", "CS01: the profit if spreads widen a basis point."),
    "theta": ("", "Theta: the profit from one period's ageing."),
}
"""The heading of each, where its name will not do, and its meaning."""


class Positions(MarketReport):
    """Each position with its value and its sensitivities today, in the scenario's currency."""

    type: Literal["positions"] = "positions"

    def build(self, run: Run) -> Iterable[Section]:
        from riskrun_builtin.analytics.sensitivities import sensitivities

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
    shown = {name: _GREEKS.get(name, ("", "")) for name, figures in found.items() if figures.any()}
    columns = [Column(name, heading, "money") for name, (heading, _) in shown.items()]
    total = {"id": "Total", **{name: float(figures.sum()) for name, figures in found.items()}}
    return Table(
        "sensitivities",
        f"Sensitivities, {currency}",
        [Column("id", "Position"), *columns],
        [*rows, total] if len(rows) < _SHOWN else [total, *rows],
        " ".join(meaning for _, meaning in shown.values() if meaning),
        shown=_SHOWN,
        recorded=False,
    )
