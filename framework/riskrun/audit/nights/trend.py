"""The VaR night by night, the profit on what was really held, and the backtest that follows."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from riskrun.audit.nights.account import Account, absent_book, jumps_between, unknown_moves, warning
from riskrun.audit.nights.night import Choice, Figure, Night, check_succession
from riskrun.core.blas import one_blas_thread
from riskrun.core.errors import InputError, listing
from riskrun.core.registry import Registry
from riskrun.engine.assembly import plain
from riskrun.engine.session import Progress
from riskrun.market.calendar import periods_between
from riskrun.market.carrying import carried_book
from riskrun.market.passage import Passage
from riskrun.record.sections import Column, Plot, Section, Table, Trace
from riskrun.render.flat import as_csv
from riskrun.scenario.report import Report
from riskrun.simulation.workers import Workers

_ROUNDING = 1e-11
"""Of the positions' gross profits. What it leaves of a flat book is no loss."""


def trend(
    packs: Sequence[Path],
    choice: Choice,
    *,
    registry: Registry | None = None,
    workers: Callable[[], Workers] = Workers,
    progress: Progress | None = None,
) -> Account:
    """Of audit packs in the order of their dates. Only a few are open at a time."""
    if len(packs) < 2:
        raise InputError("a trend needs two packs or more; give each night's, the earliest first")
    registry = registry or Registry.installed()
    with closing(workers()) as pool, one_blas_thread():
        last = Night.of_pack(packs[-1], registry, pool)
        found, previous = _Trend(last.figure(choice)), None
        for done, pack in enumerate(packs, 1):
            night = last if done == len(packs) else Night.of_pack(pack, registry, pool)
            found.add(previous, night)
            previous = night
            # A run refers to itself, so its files would stay until some later collection.
            gc.collect()
            if progress:
                progress("trend", done, len(packs))
        return found.account(last)


@dataclass
class _Trend:
    figure: Figure
    rows: list[dict[str, Any]] = field(default_factory=list)
    packs: list[Mapping[str, Any]] = field(default_factory=list)
    warnings: list[dict[str, str]] = field(default_factory=list)
    forecast: Mapping[str, Any] = field(default_factory=dict)
    """The latest night's figures over one period."""
    measured: dict[str, None] = field(default_factory=dict)
    """The packs that record no such figure."""
    absent: list[str] = field(default_factory=list)
    """The packs that lack the book."""

    def add(self, previous: Night | None, night: Night) -> None:
        if night.as_of is None:
            raise InputError(f"{night.label} has no date; run each night with `as_of`")
        if night.rows(self.figure) is None:
            self.absent.append(night.label)
        pnl = self._profit(previous, night) if previous else None
        figures = self._figures(night, self.figure.horizon)
        row = {"as_of": night.as_of, **figures, "model_digest": night.model_digest, "pnl": pnl}
        row["exception"] = None if pnl is None else -pnl > self.forecast["var"]
        row |= {f"previous_{key}": self.forecast.get(key) for key in ("var", "es")}
        if previous:
            self.warnings += [*_breaks(previous, night), *jumps_between(previous, night)]
        self.rows.append(plain(row, None))
        self.packs.append(night.identity)
        self.forecast = figures if self.figure.horizon == 1 else self._figures(night, 1)

    def account(self, last: Night) -> Account:
        book, scenario = self.figure.book, last.run.scenario
        if book is not None and len(self.absent) == len(self.rows):
            last.run.hierarchy.rows(book)  # It refuses the name, and suggests another.
        if self.absent:
            self.warnings.append(absent_book(book, self.absent))
        if self.measured:
            fault = f"not every figure is on record in {listing(self.measured, 3)}"
            message = f"{fault}, so those were measured now, from the packs' own inputs"
            self.warnings.append(warning("not_recorded", message))
        sections = [*self._sections(scenario.period, scenario.currency), *self._backtest(last)]
        methods = [row["method"] for row in self.rows]
        return Account(scenario, self.figure, methods, self.packs, sections, self.warnings)

    def _profit(self, previous: Night, night: Night) -> float | None:
        if doubt := check_succession(previous, night):
            self.warnings.append(warning("other_book", doubt))
        if previous.as_of == night.as_of:
            fault = f"{previous.label} and {night.label} are both as of {night.as_of}"
            raise InputError(f"{fault}; give one pack for each night")
        with previous.placing_errors():
            passage, book = Passage(previous.run, night.run), previous.book(self.figure)
            _, profits = carried_book(book, passage.moves, passage.at_later_levels())
        total = float(profits.sum())
        if unknown := passage.unknown_to(book):
            lack = f"that night has no profit (it is {total:,.2f} if those stood still)"
            self.warnings.append(unknown_moves(unknown, night.label, lack))
            return None
        return total if abs(total) > _ROUNDING * np.abs(profits).sum() else 0.0

    def _figures(self, night: Night, horizon: float) -> dict[str, Any]:
        figure = replace(self.figure, horizon=horizon)
        label, _ = night.method(figure)
        if (row := night.result(label, figure)) is None:
            if night.rows(figure) is not None:
                self.measured[night.label] = None
            row = vars(night.step(figure)[1].estimate)
        return {key: row.get(key) for key in ("var", "var_se", "es", "es_se")} | {"method": label}

    def _sections(self, period: str, currency: str) -> Iterator[Section]:
        rows = self.rows
        columns = [
            Column("as_of", "As of"),
            Column("var", "VaR", "money"),
            Column("es", "ES", "money"),
        ]
        columns += [Column("pnl", "Profit", "money"), Column("exception"), Column("model")]
        shown = [row | {"model": row["model_digest"].partition(":")[2][:8]} for row in rows]
        note = (
            "The profit is on the previous night's quantities, from the factors and time alone: a "
            "position's own new price is not in it. An exception is a loss above that night's VaR "
            f"over one {period}."
        )
        yield Table("trend", "Night by night", [], rows, shown=0)
        yield Table("trend", "Night by night", columns, shown, note, shown=None, recorded=False)
        nights = [date.fromisoformat(row["as_of"]) for row in rows]
        risks = [
            Trace(label, nights, [row[key] for row in rows])
            for key, label in (("var", "VaR"), ("es", "ES"))
            if all(row[key] is not None for row in rows)
        ]
        yield Plot("The risk, night by night", risks, "", currency, in_terminal=False)

        def trace(label: str, style: Any, key: str, sign: int, broke: Sequence[bool]) -> Trace:
            days = [row for row in rows[1:] if row["exception"] in broke]
            dates = [date.fromisoformat(row["as_of"]) for row in days]
            return Trace(label, dates, [sign * row[key] for row in days], style)

        traces = [
            trace("loss", "points", "pnl", -1, [False]),
            trace("previous VaR", "line", "previous_var", 1, [False, True]),
            trace("exception", "alerts", "pnl", -1, [True]),
        ]
        if len(rows) > 2:
            yield Plot("Losses against the VaR", traces, "", f"Loss, {currency}")

    def _backtest(self, last: Night) -> list[Table]:
        """The `backtest` report's own summary, with the nights as its `reported` figures."""
        days = [
            {"date": row["as_of"], "var": row["previous_var"], "pnl": row["pnl"]}
            | {"es": row["previous_es"]}
            for row in self.rows
            if row["pnl"] is not None
        ]
        if any(day["es"] is None for day in days):
            days = [{key: day[key] for key in ("date", "var", "pnl")} for day in days]
        if len(days) < 2:
            return []
        loading = last.loaded.loading
        table = {"path": loading.files.supply(as_csv(days)), "decimal": "."}
        keys = {"reported": table, "days": len(days), "confidence": self.figure.confidence}
        try:
            report: Any = Report.from_value({"type": "backtest", **keys}, loading)
            sections = list(last.run.with_defaults(report).build(last.run))
        except InputError as error:
            message = f"the nights give no backtest, as {error.problems[0].message}"
            self.warnings.append(warning("no_backtest", message))
            return []
        tables = [s for s in sections if isinstance(s, Table) and s.name == "backtest"]
        rows = plain(tables[0].rows, report)
        # Over a few nights even no exception is so likely that Basel's rule would call it yellow.
        rows = [row if row["exceptions"] else row | {"zone": "green"} for row in rows]
        return [replace(table, rows=rows) for table in tables]


def _breaks(previous: Night, night: Night) -> Iterator[dict[str, str]]:
    """What makes two neighbours less than one night's step of one model."""
    market, period = night.run.market, night.run.scenario.period
    first, last = np.datetime64(previous.as_of), np.datetime64(night.as_of)
    if market.has_history and period == "day":
        # A holiday has no close, and so needs no pack.
        dates = market.dates
        missing = listing(dates[(dates > first) & (dates < last)], 5)
    else:
        is_apart = periods_between(first, last, period) > 1.5
        missing = f"the {period}s between {first} and {last}" if is_apart else ""
    if missing:
        fault = f"there is no pack for {missing}, so the profit to {last} spans several {period}s"
        yield warning("missing_night", f"{fault}, and is set against the VaR of one")
    if previous.model_digest != night.model_digest:
        remedy = f"`riskrun diff {previous.label} {night.label}` shows how"
        yield warning("model_changed", f"the model changed on {last}; {remedy}")
