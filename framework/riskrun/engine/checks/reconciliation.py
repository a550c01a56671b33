"""Sets each position's value beside the one that the source system has booked."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from riskrun.core.errors import listing
from riskrun.core.later_keys import later_key
from riskrun.market.market import Market
from riskrun.market.position import Position
from riskrun.record.headline import Headline
from riskrun.record.sections import Column, Table

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_IMMATERIAL = 0.001
"""Of the booked values' absolute sum. It spares a swap near par, whose values are both small."""
_NEAR = 0.03
_POWERS_OF_TEN = {
    100: "check for a `multiplier` that is left out, and for prices per 100",
    0.01: "check for prices in pence (`scale: 0.01`), and for a `multiplier` that counts twice",
    1_000: "check for sizes in thousands (`units`), or a `multiplier`",
    0.001: "check for booked values in thousands (`units`)",
    1_000_000: "check for sizes in millions (`units`)",
    0.000_001: "check for booked values in millions (`units`)",
}
_COLUMNS = [
    Column("id", "Position"),
    *(Column(c, style="money") for c in ("value", "booked", "difference")),
]


def _rows(run: "Run") -> list[tuple[Position, dict[str, Any]]]:
    book = run.book
    booked = [(at, later_key(p, "booked_value")) for at, p in enumerate(book.positions)]
    if not (booked := [(at, value) for at, value in booked if value is not None]):
        return []
    values = book.values(run.market.spot).tolist()
    return [
        (
            book.positions[at],
            {
                "id": book.ids[at],
                "value": values[at],
                "booked": value,
                "difference": values[at] - value,
            },
        )
        for at, value in booked
    ]


def reconciliation(run: "Run") -> list[Table | Headline]:
    """The recorded table, a view that leads with the largest differences, and their total."""
    if not (rows := [row for _, row in _rows(run)]):
        return []
    value, booked = (sum(row[key] for row in rows) for key in ("value", "booked"))
    count = f"{len(rows):,} of {len(run.book.positions):,} positions have a booked value"
    note = f"{count}. They are worth {value:,.0f} here, and {booked:,.0f} as booked."
    title = f"Reconciliation, {run.scenario.currency}"
    largest = sorted(rows, key=lambda row: -abs(row["difference"]))
    # In cents, or the rounding of equal values would show as a figure.
    gross = round(sum(abs(row["difference"]) for row in rows), 2)
    among = f"Added up without their signs. {count}."
    return [
        Table("reconciliation", title, _COLUMNS, rows, shown=0),
        Table("reconciliation", title, _COLUMNS, largest, note, shown=10, recorded=False),
        Headline("Reconciliation", "Differences from booked values", gross, note=among),
    ]


def warn_of_differences(run: "Run") -> None:
    rows, tolerance = _rows(run), run.scenario.tolerance
    least = _IMMATERIAL * sum(abs(row["booked"]) for _, row in rows)
    by_cause: dict[str, list[tuple[Position, dict[str, Any]]]] = defaultdict(list)
    for position, row in rows:
        larger = max(abs(row["value"]), abs(row["booked"]))
        if abs(row["difference"]) > max(tolerance * larger, least):
            by_cause[_cause(row["value"], row["booked"], run.market)].append((position, row))
    for cause, cases in by_cause.items():
        told = (
            f"'{r['id']}' is worth {r['value']:,.2f} and booked at {r['booked']:,.2f}"
            for _, r in cases
        )
        run.warn(
            "unreconciled",
            f"{listing(told, 4)}: {cause}",
            subjects=[position.id or position.subject() for position, _ in cases],
            component=cases[0][0],
        )


def _cause(value: float, booked: float, market: Market) -> str:
    """What the ratio of the two suggests."""
    if not value:
        return (
            "it is worth nothing here, as a future is whatever exposure or margin is booked for it"
        )
    ratio = booked / value
    if math.isclose(ratio, -1, rel_tol=_NEAR):
        return "a ratio of -1; check the size's sign, and `direction`"
    known = [(r, f"a ratio of {r:,.10g}; {remedy}") for r, remedy in _POWERS_OF_TEN.items()]
    for factor, level in zip(market.factors, market.spot.levels.tolist(), strict=True):
        if factor.role == "fx":
            remedy = (
                f"`booked_value` is in {market.currency}, so check its currency and the price's"
            )
            known += [
                (r, f"a ratio of {r:.4g}, the exchange rate of {factor.name}; {remedy}")
                for r in (level, 1 / level)
            ]
    gap, cause = min((abs(ratio / r - 1), cause) for r, cause in known)
    if gap < _NEAR:
        return cause
    remedy = "check the size, `multiplier`, the price and its date, or raise `tolerance`"
    return f"a ratio of {ratio:.3g}; {remedy}"
