"""Finds a table that holds the same book on several dates, whose days would be added up."""

import re
from collections import defaultdict
from typing import TYPE_CHECKING

from riskrun.core.errors import listing
from riskrun.core.pasteable import as_flow
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.words import folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_OF_THE_BOOK = re.compile(
    r"report|as.?of|as.?at|valuation|business|cob|snapshot|position|holding|statement|stichtag|nav"
)
_OF_A_TRADE = re.compile(
    r"trad|deal|purchas|bought|acqui|open|entry|exec|settle|value.?date|start|effective|issue"
    r"|matur|expir|\bend|coupon|reset|pay|call|due|lot|kauf"
)


def warn_of_snapshots(run: "Run", table: PositionTable, label: str) -> None:
    """Lots of a holding have dates too, so the heading counts, and how much of the book recurs."""
    is_of_the_book = _OF_THE_BOOK.search(folded(label)) and not re.search(
        "open|entry", folded(label)
    )
    if _OF_A_TRADE.search(folded(label)) and not is_of_the_book:
        return
    days: dict[str, int] = {}
    held: dict[int, set[object]] = defaultdict(set)
    for row, position in zip(table.rows, table.positions, strict=True):
        if (cell := row.labels.get(label)) is None:
            continue
        if cell not in days:
            days[cell] = next((day for day in readings(cell) if day != NO_DAY), NO_DAY)
        if days[cell] == NO_DAY:
            return
        held[days[cell]].add((position.type, position.id or position.subject(), position.book))
    if len(held) < 2:
        return
    *earlier, latest = (held[day] for day in sorted(held))
    recurring = len(latest & set().union(*earlier))
    if recurring and (is_of_the_book or (2 * recurring > len(latest) and recurring > 1)):
        dates = sorted(days, key=days.__getitem__)
        run.warn(
            "contradicted",
            f"{table.records.grid.name} holds the same positions on {len(held)} dates under "
            f"{quoted(label)} ({listing(dates, 3)}), and all of them are added up; keep one day, "
            f"as with `where: {as_flow({label: dates[-1]})}`",
            subjects=[label],
            component=table.records.source,
        )
