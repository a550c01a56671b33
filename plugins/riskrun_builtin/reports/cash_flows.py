"""What the positions will receive and pay."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from typing import Literal

from riskrun import Column, Run, Section, Table, listing
from riskrun_builtin.reports._keys import MarketReport

_COLUMNS = [
    Column("id", "Position"),
    Column("date"),
    Column("years", style="ratio"),
    Column("currency"),
    Column("amount", style="money"),
]


class CashFlows(MarketReport):
    """Each position's payments to come, netted by date and currency, and not discounted."""

    added_in_release = "0.2"
    type: Literal["cash_flows"] = "cash_flows"

    def build(self, run: Run) -> Iterable[Section]:
        book, today = run.book, run.market.as_of
        amounts: dict[tuple[int, float, str], float] = defaultdict(float)
        unlisted = []
        for batch in book.batches:
            if (found := batch.holdings.projected_payments(run.market.spot)) is None:
                unlisted.append(f"`{batch.type.type_name()}`")
                continue
            # Two legs that count in years may reach one instant with other last digits.
            columns = batch.rows[found.positions], found.years.round(9), found.currencies
            keys = zip(*(column.tolist() for column in columns), strict=True)
            for key, amount in zip(keys, found.amounts.tolist(), strict=True):
                amounts[key] += amount
        rows = [
            {
                "id": book.ids[row],
                "date": today + timedelta(round(365 * years)) if today else None,
                "years": years,
                "currency": currency,
                "amount": amount,
            }
            for (row, years, currency), amount in sorted(amounts.items())
        ]
        note = "Negative amounts are paid. Floating rates are those that today's curves imply."
        if unlisted:
            note += f" No payments are listed for {listing(unlisted)}."
        yield Table("cash_flows", "Cash flows", _COLUMNS, rows, note, keys=2)
