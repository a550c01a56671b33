"""What proposed trades would do to the risk, and to the limits."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from riskrun import (
    TOTAL,
    Book,
    Column,
    Headline,
    Nightly,
    PluginError,
    PositionEntry,
    Report,
    Run,
    Section,
    Table,
    Trade,
    listing,
)
from riskrun_builtin.reports._books import nodes_of, rows_by_book
from riskrun_builtin.reports._columns import Rows, with_error
from riskrun_builtin.reports._decisions import DecisionReport, remarks
from riskrun_builtin.reports._keys import blamed_on, market_method, method_covering

if TYPE_CHECKING:
    from riskrun_builtin.analytics.decisions.cases import Case, Compared

_NAME = Column("name", "Trade")
_LIMIT_KEYS = {"name", "limit", "value", "breached"}


class WhatIf(DecisionReport):
    """The VaR and the ES before and after each trade, for the whole and wherever it is booked.

    Each trade is added to today's book by itself. A limit that it would break is named, and does
    not change the exit status.
    """

    added_in_release = "0.2"
    warning_codes = ("suspect_book",)

    type: Literal["what_if"] = "what_if"
    trades: Annotated[dict[str, Annotated[list[PositionEntry], Field(min_length=1)]], Nightly()] = (
        Field(
            min_length=1,
            description="For each name, the positions that it adds, written as under `positions`.",
        )
    )

    def check(self, run: Run) -> None:
        super().check(run)
        for report in _limit_setters(run):
            report.check(run)  # So that no fault of its own is laid at the trades.
        by_market: dict[Run, list[Book]] = defaultdict(list)
        for trade in self._trades(run).values():
            by_market[trade.run].append(trade.book)
        places = [*run.hierarchy.books.values(), *(n.rows for n in run.hierarchy.nodes.values())]
        one_of_each = [rows[0] for rows in places if len(rows)]
        for beside, books in by_market.items():
            # Names that look alike show in one position of each book and node.
            names = _booked(beside, [beside.book.select(one_of_each), *books])
            rows_by_book(names)
            nodes_of(names)
            after = _booked(beside, [beside.book, *books])
            for report in _limit_setters(run):
                with blamed_on(self, "the book after the trades", "trades"):
                    report.check(after)

    def _trades(self, run: Run) -> dict[str, Trade]:
        def considered() -> dict[str, Trade]:
            proposed = {f"the trade '{name}'": own for name, own in self.trades.items()}
            of_limits = (method_covering(report, run, "market") for report in _limit_setters(run))
            found = run.considering(proposed, [market_method(self, run), *filter(None, of_limits)])
            return dict(zip(self.trades, found.values(), strict=True))

        return run.remembered(("trades", id(self)), considered)

    def build(self, run: Run) -> Iterable[Section | Headline]:
        trades = self._trades(run)
        found = self._figures(run, trades)
        rows = [
            _row(name, node, own) | self.figure_keys(run) for (name, node), own in found.items()
        ]
        for name, trade in trades.items():
            self.warn_of_difference(run, f"the trade '{name}'", trade)
        for (name, node), own in found.items():
            run.warn_of_few_outcomes(own.after, f"the VaR of {node} after the trade '{name}'")
        note = ["Each trade is added to today's book by itself."]
        note += remarks(run, trades.values(), list(found.values()))
        yield from _figure_tables(self.titled(run, "What if"), rows, " ".join(note))
        limits = list(_limit_rows(run, trades))
        if limits:
            yield from _limit_tables(limits)
        yield from _headlines(rows, limits)

    def _figures(self, run: Run, trades: Mapping[str, Trade]) -> dict[tuple[str, str], "Compared"]:
        """By trade and node, in the order of the trades."""
        from riskrun_builtin.analytics.decisions.nodes import Placed

        touched = {name: Placed(run, name, trade).touched() for name, trade in trades.items()}
        by_market: dict[Run, dict[tuple[str, str], Case]] = defaultdict(dict)
        for name, cases in touched.items():
            by_market[trades[name].run] |= {(name, node): case for node, case in cases.items()}
        found: dict[tuple[str, str], Compared] = {}
        for beside, own in by_market.items():
            found.update(zip(own, self.comparison(beside).figures([*own.values()]), strict=True))
        return {(name, node): found[name, node] for name in trades for node in touched[name]}


def _booked(run: Run, books: list[Book]) -> Run:
    return run.with_book(Book.joined(books), about="after the trades")


def _limit_setters(run: Run) -> list[Report]:
    return [report for report in run.scenario.reports if report.sets_limits]


def _row(name: str, node: str, found: "Compared") -> dict[str, Any]:
    before, after = found.before, found.after
    return {
        "name": name,
        "node": node,
        "before": before.var,
        "before_se": before.var_se,
        "after": after.var,
        "after_se": after.var_se,
        "change": found.var_change,
        "change_se": found.var_change_se,
        "es_before": before.es,
        "es_before_se": before.es_se,
        "es_after": after.es,
        "es_after_se": after.es_se,
        "es_change": found.es_change,
        "es_change_se": found.es_change_se,
    }


def _figure_tables(title: str, rows: Rows, note: str) -> Iterator[Table]:
    headings = {"before": "VaR before", "after": "VaR after", "change": "Change"}
    headings |= {"es_before": "ES before", "es_after": "ES after", "es_change": "ES change"}
    figures = [column for key, text in headings.items() for column in with_error(rows, key, text)]
    yield Table("what_if", title, [_NAME, Column("node"), *figures], rows, note, keys=2)


def _limit_rows(run: Run, trades: Mapping[str, Trade]) -> Iterator[Mapping[str, Any]]:
    for report in _limit_setters(run):
        for row in report.limits_after(run, trades):
            if missing := _LIMIT_KEYS - row.keys():
                raise PluginError(f"gave a limit without {listing(sorted(missing))}", report)
            yield {"status": "red" if row["breached"] else "green", **row}


def _is_moved(limit: Mapping[str, Any]) -> bool:
    before, after = limit.get("before"), limit["value"]
    if before is None or after is None:
        return "before" not in limit or before is not after
    return not math.isclose(before, after)


def _limit_tables(rows: Rows) -> Iterator[Table]:
    def columns(rows: Rows) -> list[Column]:
        every = [
            _NAME,
            Column("limit"),
            Column("unit"),
            Column("before", style="money"),
            *with_error(rows, "value", "After"),
            Column("amount", "Allowed", "money"),
            Column("use", style="percent"),
            Column("status", style="status"),
        ]
        return [column for column in every if any(column.name in row for row in rows)]

    breaches = sum(bool(row["breached"]) for row in rows)
    title = f"Limits after each trade: {breaches or 'none'} would be breached"
    yield Table("what_if_limits", title, columns(rows), rows, keys=2, shown=0)
    told = [row for row in rows if row["breached"] or _is_moved(row)]
    told.sort(key=lambda row: not row["breached"])
    note = "These do not change the exit status."
    if len(told) < len(rows):
        note += " Limits that hold, and that a trade leaves as they are, are not shown."
    if close := [f"'{row['limit']}' after '{row['name']}'" for row in rows if row.get("undecided")]:
        note += f" Within two standard errors of the limit: {listing(close, 5)}."
    yield Table("what_if_limits", title, columns(told or rows), told, note, keys=2, recorded=False)


def _headlines(rows: Rows, limits: Rows) -> Iterator[Headline]:
    for row in (row for row in rows if row["node"] == TOTAL):
        moved = (own for own in limits if own["name"] == row["name"] and _is_moved(own))
        broken = [own["limit"] for own in moved if own["breached"]]
        # Amber, since red is for a breach that is real.
        note = "change in VaR" + (f"; would be over {listing(broken, 3)}" if broken else "")
        yield Headline(
            "What if",
            row["name"],
            row["change"],
            error=row["change_se"],
            style="move",
            note=note,
            status="amber" if broken else None,
        )
