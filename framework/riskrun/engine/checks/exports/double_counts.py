"""Rows that would count a holding twice: another day's book, and subtotals."""

import re
from collections import defaultdict
from itertools import groupby
from typing import TYPE_CHECKING

from riskrun.core.errors import listing
from riskrun.core.pasteable import as_flow
from riskrun.market.position_tables.reading import PositionTable
from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.words import TOTAL, folded, quoted

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_OF_THE_BOOK = re.compile(
    r"report|as.?of|as.?at|valuation|business|cob|snapshot|position|holding|statement|stichtag|nav"
)
_OF_A_TRADE = re.compile(
    r"trade|deal|purchas|bought|acqui|open|entry|exec|settle|value.?date|start|effective|issue"
    r"|matur|expir|(?<!month.)(?<!period.)\bend|coupon|reset|pay|call|due|\blot|kauf"
)
_SUBTOTAL = re.compile(rf"{TOTAL.pattern}|\b(?:teil)?ergebnis$", re.I)


def warn_of_snapshots(run: "Run", table: PositionTable) -> None:
    """Lots of a holding have dates too, so the heading counts, and how much of the book recurs."""
    for label, rows in table.rows_by_label.items():
        if _OF_A_TRADE.search(folded(label)):
            continue
        days = _days(dict.fromkeys(table.rows[at].labels[label] for at in rows))
        held: dict[int, set[object]] = defaultdict(set)
        for at in rows if len(set(days.values())) > 1 else ():
            position, day = table.positions[at], days[table.rows[at].labels[label]]
            held[day].add((position.type, position.id or position.subject(), position.book))
        *earlier, latest = [held[day] for day in sorted(held)] or [set()]
        recurring = len(latest & set().union(*earlier))
        is_most = 2 * recurring > len(latest) and recurring > 1
        if recurring and (is_most or _OF_THE_BOOK.search(folded(label))):
            dates = sorted(days, key=days.__getitem__)
            run.warn(
                "contradicted",
                f"{table.records.grid.name} holds the same positions on {len(held)} dates under "
                f"{quoted(label)} ({listing(dates, 3)}), and all of them are added up; keep the "
                f"day that you mean, as with `where: {as_flow({label: dates[-1]})}`",
                subjects=[label],
                component=table.records.source,
            )


def _days(texts: dict[str, None]) -> dict[str, int]:
    """Each text's day, or none if one is no date. Of two orders that fit, the days lie closer in
    the right one."""
    orders: list[dict[str, int]] = [{}, {}]
    for text in texts:
        if max(days := readings(text)[:2]) == NO_DAY:
            return {}
        orders[0][text], orders[1][text] = days
    fitting = [order for order in orders if NO_DAY not in order.values()]
    return min(fitting, key=lambda order: max(order.values()) - min(order.values()), default={})


def warn_of_subtotals(run: "Run", table: PositionTable) -> None:
    """A subtotal with all its keys is of one holding, and stands first or last among its rows."""
    found, subjects = [], [(p.type, p.subject()) for p in table.positions]
    for _, group in groupby(range(len(subjects)), subjects.__getitem__):
        rows = list(group)
        ends = [(rows[-1], rows[:-1]), (rows[0], rows[1:])] if len(rows) > 1 else []
        found += [at for at, others in ends if _sums_up(table, at, others)][:1]
    if found:
        message = (
            f"the size on {table.lines(found)} is the sum of the holding's other rows, and is "
            "added to them; delete such subtotals, or leave them out with `where`"
        )
        table.warn(run.warn, "contradicted", found, message)


def _sums_up(table: PositionTable, at: int, others: list[int]) -> bool:
    def texts(at: int) -> list[str]:
        row = table.rows[at]
        return [c for c in (*row.cells.values(), *row.labels.values()) if isinstance(c, str)]

    stated = table.size(at)
    gap = abs(stated - sum(map(table.size, others)))
    own = set(texts(at)) - set(texts(others[0]))
    if any(map(_SUBTOTAL.search, own)):
        return bool(stated) and gap <= min(len(others), 0.01 * abs(stated))
    is_barer = all(len(texts(at)) < len(texts(other)) for other in others)
    return bool(stated) and len(others) > 1 and is_barer and gap <= 1e-9 * abs(stated)
