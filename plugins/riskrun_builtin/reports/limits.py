"""Limits on the VaR, the ES, a stress loss or a sensitivity."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskrun import (
    GROSS,
    MARKET,
    TOTAL,
    Column,
    Headline,
    Method,
    Report,
    Run,
    Section,
    Table,
    Trade,
    each,
    invalid,
    listing,
    suggestion,
)
from riskrun_builtin.reports import _keys
from riskrun_builtin.reports._books import NO_BOOK, rows_by_book, rows_named
from riskrun_builtin.reports._charts import limit_use
from riskrun_builtin.reports._columns import Rows, horizon_words, scope_names, with_error
from riskrun_builtin.reports._headlines import limit_headlines
from riskrun_builtin.reports._limit import MEASURES, Limit
from riskrun_builtin.reports._limit_figures import LimitFigures, Reading
from riskrun_builtin.reports._limits_after import LimitsAfter
from riskrun_builtin.reports._stresses import named_stress


class Limits(Report):
    """Each limit with its use. A breach makes the command line exit with 3, after its output."""

    warning_codes = ("limit_undecided", "suspect_book")
    sets_limits = True

    type: Literal["limits"] = "limits"
    limits: list[Limit] = Field(min_length=1, description="The limits.")

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        names = [limit.name for limit in self.limits]
        for at, name in enumerate(names):
            if name in names[:at]:
                raise invalid(f"two limits are called '{name}'; rename one", "limits", at, "name")
        return self

    def check(self, run: Run) -> None:
        rows_by_book(run)
        each(self.limits, partial(self._check_limit, run))
        self._warn_of_escapes(run)

    def _limited(self, run: Run) -> list[str]:
        """The books and the nodes that have limits, other than the root."""
        tree = run.hierarchy
        names = dict.fromkeys(limit.book for limit in self.limits if limit.book is not None)
        return [name for name in names if name in tree.books or tree.node(name) is not tree.root]

    def _warn_of_escapes(self, run: Run) -> None:
        tree, limited = run.hierarchy, self._limited(run)

        def warn(rows: Iterable[int], kind: str, how: str) -> None:
            if strays := [run.book.positions[row] for row in rows]:
                names = [position.id or position.subject() for position in strays]
                message = f"there are limits on {kind}, and {listing(names, 5)} would escape {how}"
                run.warn("unknown_book", message, subjects=names, component=strays[0])

        if set(limited) & (tree.books.keys() - {NO_BOOK}):
            remedy = "give each one, or give their table `defaults: {book: …}`"
            warn(tree.bookless, "books", f"them all for want of a `book`; {remedy}")
        nodes = filter(None, (tree.node(name) for name in limited if name not in tree.books))
        for unsure in dict.fromkeys(other for node in nodes for other in tree.might_be(node)):
            remedy = "give each every level of the `hierarchy`"
            warn(unsure.rows.tolist(), "nodes", f"them in '{unsure.path}'; {remedy}")

    def _check_limit(self, run: Run, limit: Limit) -> None:
        scenario = run.scenario
        if limit.book is not None:
            rows_named(run, limit.book, limit, "book")
        if limit.needs_positions and not scenario.has_market:
            fault = f"`{limit.measure}` is of a market book, and there is none"
            raise limit.error(f"{fault}; add `positions`, or limit the VaR or the ES", "measure")
        if limit.is_in_percent and scenario.nav is None:
            fault = f"`{limit.measure}` is in percent of the fund's value"
            raise limit.error(f"{fault}; set `nav`", "measure")
        if limit.is_relative and not run.benchmark.positions:
            fault = "`relative_var` is the VaR over the benchmark's, and there is none"
            raise limit.error(f"{fault}; list its positions under `benchmark`", "measure")
        if limit.stress is not None:
            named_stress(limit, run, limit.stress, "stress")
        if limit.risk:
            self._check_method(run, limit)

    def _check_method(self, run: Run, limit: Limit) -> None:
        scenario, scope = run.scenario, limit.measured_scope
        scopes = scope_names(run)
        if scope not in scopes:
            raise limit.error(f"there is no scope '{scope}'; {suggestion(scope, scopes)}", "scope")
        _keys.require_whole_periods(limit, run, [limit.periods(run)])
        method = self._method(run, limit)
        wholes = (TOTAL, MARKET, GROSS) if scenario.covers else (TOTAL, MARKET)
        needed = {"market": scenario.has_market and scope in wholes}
        needed["losses"] = bool(scenario.losses) and scope != MARKET
        if any(is_needed and part not in method.covers for part, is_needed in needed.items()):
            raise limit.error(
                f"`{method.type}` does not measure all that this limit is on; name a `method` that "
                "does, or narrow the limit with `book` or `scope`"
            )
        _keys.check_horizons(run, method, [limit.periods(run)])

    def _method(self, run: Run, limit: Limit) -> Method:
        if limit.measured_scope == MARKET:
            return _keys.market_method(self, run)
        is_open = limit.measured_scope != TOTAL and self.method is None
        return (is_open and _keys.method_covering(self, run, "losses")) or self.chosen_method(run)

    def _figures(self, run: Run) -> LimitFigures:
        make = partial(LimitFigures, run, self.limits, partial(self._method, run))
        return run.remembered(("limit figures", id(self)), make)

    def limits_after(self, run: Run, trades: Mapping[str, Trade]) -> Iterable[Mapping[str, Any]]:
        return LimitsAfter(run, self.limits, self._figures).rows(trades)

    def build(self, run: Run) -> Iterable[Section | Headline]:
        figures = self._figures(run)
        by_unit: dict[str, list[dict[str, Any]]] = {}
        for limit in self.limits:
            row = self._row(run, limit, figures.reading(limit))
            by_unit.setdefault(row["unit"], []).append(row)
            yield from limit_headlines(run, row, self._method(run, limit) if limit.risk else None)
        for unit, rows in by_unit.items():
            columns = [
                Column("name"),
                Column("figure"),
                *with_error(rows, "value"),
                Column("limit", style="money"),
                Column("use", style="percent"),
                Column("status", style="status"),
            ]
            breaches = sum(row["breached"] for row in rows)
            title = f"Limits, {unit}: {breaches or 'none'} breached"
            note = _note(run, rows, figures)
            risks = [(at, "value") for at, row in enumerate(rows) if MEASURES[row["measure"]].risk]
            yield Table(
                "limits",
                title,
                columns,
                rows,
                note,
                shown=None,
                breach=breaches > 0,
                measures=risks,
            )
        if (chart := limit_use([row for rows in by_unit.values() for row in rows])).bars:
            yield chart
        yield from self._books_without_limits(run)

    def _books_without_limits(self, run: Run) -> Iterator[Table]:
        tree, limited = run.hierarchy, self._limited(run)
        is_free = np.ones(len(tree.root.rows), bool)
        for name in limited:
            is_free[tree.rows(name)] = False
        counts = {book: int(is_free[rows].sum()) for book, rows in tree.books.items()}
        free = [{"book": book, "positions": count} for book, count in counts.items() if count]
        is_on_the_whole = any(limit.measured_scope in (TOTAL, MARKET) for limit in self.limits)
        if free and (limited or not is_on_the_whole):
            columns = [Column("book"), Column("positions", style="count")]
            yield Table("books_without_limits", "Books with no limit of their own", columns, free)

    def _row(self, run: Run, limit: Limit, found: Reading) -> dict[str, Any]:
        (value, error, paths), measure = found, MEASURES[limit.measure]
        if found.is_near(limit, errors=2):
            run.warn(
                "limit_undecided",
                f"the figure for '{limit.name}' is within two standard errors of its limit, so "
                "another seed could change the verdict; raise `paths`, or tighten `precision`",
            )
        method, horizon, level, figure = None, None, None, measure.heading
        if limit.risk:
            method = self._method(run, limit).type
            horizon, level = limit.periods(run), limit.level(run)
            figure += f" {level * 100:g}%, {horizon_words(run, horizon)}"
        elif limit.stress is not None:
            figure += f": {limit.stress}"
        return {
            "name": limit.name,
            "method": method,
            "scope": limit.measured_scope,
            "book": limit.book,
            "measure": limit.measure,
            "horizon": horizon,
            "confidence": level,
            "figure": figure,
            "unit": measure.unit.format(currency=run.scenario.currency),
            "value": value,
            "value_se": error,
            "paths": paths,
            "limit": limit.limit,
            "use": limit.use(value),
            "status": limit.status(value),
            "breached": limit.status(value) == "red",
        }


def _note(run: Run, rows: Rows, figures: LimitFigures) -> str:
    sentences = []
    if methods := dict.fromkeys(row["method"] for row in rows if row["method"]):
        sentences.append(f"Measured by {' and '.join(methods)}.")
    if any(row["book"] and row["method"] for row in rows):
        sentences.append("A book's figure is that of the book alone.")
    if any(row["name"] in figures.settled_early for row in rows):
        sentences.append("Figures that are far from their limits took fewer paths.")
    if rows[0]["measure"] == "relative_var" and (nav := run.scenario.nav):
        value = run.benchmark.values(run.market.spot).sum()
        sentences.append(f"The benchmark is worth {value / nav:.1%} of the NAV.")
    return " ".join(sentences)
