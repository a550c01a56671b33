"""Limits on the VaR or the ES."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from riskrun import (
    MARKET,
    TOTAL,
    Column,
    Confidence,
    Estimate,
    Horizon,
    Indices,
    Method,
    Report,
    Run,
    Section,
    Settings,
    Table,
    each,
    invalid,
    listing,
    suggestion,
)
from riskrun_builtin.reports import _keys
from riskrun_builtin.reports._books import NO_BOOK, rows_by_book
from riskrun_builtin.reports._columns import horizon_words, part_names, with_error

_CLEAR_ERRORS = 6


class Limit(Settings):
    """The most risk that the whole, a book or a part may carry."""

    name: str = Field(description="What the limit is called.")
    limit: NonNegativeFloat = Field(description="The amount. A figure above it is a breach.")
    measure: Literal["var", "es"] = Field(default="var", description="The figure that is limited.")
    horizon: Horizon | None = Field(default=None, description="Default: the scenario's first.")
    confidence: Confidence | None = Field(
        default=None, description="Default: the scenario's first."
    )
    book: str | None = Field(
        default=None, description="The book whose standalone figure is limited. Default: the whole."
    )
    scope: str | None = Field(
        default=None, description="In the place of a book: `market`, or a cell of event losses."
    )
    warn_at: float = Field(
        default=0.8, gt=0, description="The fraction of the limit from which it shows amber."
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.book is not None and self.scope is not None:
            raise invalid("a limit is on a `book` or on a `scope`; give one of them", "scope")
        if self.warn_at > 1:
            raise invalid("`warn_at` is a fraction of the limit; write one like 0.8", "warn_at")
        return self

    @property
    def measured_scope(self) -> str:
        return MARKET if self.book is not None else self.scope or TOTAL

    def periods(self, run: Run) -> float:
        return run.scenario.periods(self.horizon or run.scenario.horizons[0])

    def level(self, run: Run) -> float:
        return self.confidence or run.scenario.confidence[0]

    def figure(self, found: Estimate) -> tuple[float | None, float | None]:
        """The one that is limited, and its standard error."""
        return (found.var, found.var_se) if self.measure == "var" else (found.es, found.es_se)

    def is_clear_of(self, found: Estimate) -> bool:
        """Whether no further paths could change the status."""
        value, error = self.figure(found)
        if value is None or error is None:
            return False
        edges = self.limit, self.warn_at * self.limit
        return all(abs(value - edge) > _CLEAR_ERRORS * error for edge in edges)


class Limits(Report):
    """Each limit with its use. A breach makes the command line exit with 3, after its output."""

    warning_codes = ("limit_undecided", "suspect_book")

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
        each(self.limits, lambda limit: self._check_limit(run, limit))
        positions = run.book.positions if self._limited_books - {NO_BOOK} else ()
        if strays := [position for position in positions if not position.book]:
            names = [position.id or position.subject() for position in strays]
            run.warn(
                "unknown_book",
                f"there are limits on books, and {listing(names, 5)} would escape them all for "
                "want of a `book`; give each one, or give their table `defaults: {book: …}`",
                subjects=names,
                component=strays[0],
            )

    @property
    def _limited_books(self) -> set[str]:
        return {limit.book for limit in self.limits if limit.book is not None}

    def _check_limit(self, run: Run, limit: Limit) -> None:
        scenario, scope = run.scenario, limit.measured_scope
        if limit.book is not None:
            run.hierarchy.rows(limit.book, limit, "book")
        scopes = [TOTAL, *part_names(run)]
        if scope not in scopes:
            raise limit.error(f"there is no scope '{scope}'; {suggestion(scope, scopes)}", "scope")
        _keys.require_whole_periods(limit, run, [limit.periods(run)])
        method = self._method(run, limit)
        needed = {"market": scenario.has_market and scope in (TOTAL, MARKET)}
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

    def build(self, run: Run) -> Iterable[Section]:
        books = rows_by_book(run)
        named = {name: run.hierarchy.rows(name) for name in self._limited_books}
        runs: dict[tuple[str | None, float], Run] = {}
        rows, clear = [], self._clear_after_few_paths(run, named)
        for limit in self.limits:
            book, level = key = limit.book, limit.level(run)
            is_empty = book is not None and not len(named[book])
            found = Estimate(0.0, 0.0) if is_empty else clear.get(limit.name)
            if found is None:
                if key not in runs:
                    held = run if book is None else run.with_book(run.book.select(named[book]))
                    runs[key] = held.with_confidence(level)
                found = self._estimate(runs[key], limit, level)
            rows.append(self._row(run, limit, found))
        breaches = sum(row["breached"] for row in rows)
        columns = [
            Column("name"),
            Column("figure"),
            *with_error(rows, "value"),
            Column("limit", style="money"),
            Column("use", style="percent"),
            Column("status"),
        ]
        methods = " and ".join(dict.fromkeys(row["method"] for row in rows))
        note = f"Measured by {methods}."
        if any(row["book"] for row in rows):
            note += " A book's figure is that of the book alone."
        if clear:
            note += " Figures that are far from their limits took fewer paths."
        title = f"Limits, {run.scenario.currency}: {breaches or 'none'} breached"
        yield Table("limits", title, columns, rows, note, shown=None, breach=breaches > 0)
        is_on_the_whole = any(limit.measured_scope in (TOTAL, MARKET) for limit in self.limits)
        free = [
            {"book": book, "positions": len(held)}
            for book, held in books.items()
            if book not in self._limited_books and len(held)
        ]
        if free and (self._limited_books or not is_on_the_whole):
            columns = [Column("book"), Column("positions", style="count")]
            yield Table("books_without_limits", "Books with no limit of their own", columns, free)

    def _clear_after_few_paths(self, run: Run, books: dict[str, Indices]) -> dict[str, Estimate]:
        """By name, the figures of those limits on books whose status a brief run settles."""
        from riskrun_builtin.analytics.allocation.standalone import Standalone, brief_estimates

        wanted = [
            (limit, Standalone(tuple(books[limit.book]), limit.periods(run), limit.level(run)))
            for limit in self.limits
            if limit.book is not None and len(books[limit.book])
        ]
        if not wanted:
            return {}
        found = brief_estimates(run, _keys.market_method(self, run), [one for _, one in wanted])
        return {
            limit.name: found[one]
            for limit, one in wanted
            if one in found and limit.is_clear_of(found[one])
        }

    def _estimate(self, run: Run, limit: Limit, level: float) -> Estimate:
        method, scope = self._method(run, limit), limit.measured_scope
        by_scope = run.losses(method, limit.periods(run))
        if scope not in by_scope:
            message = f"`{method.type}` gives no figure for '{scope}'; use `monte_carlo`"
            raise limit.error(message)
        return by_scope[scope].estimate(level)

    def _row(self, run: Run, limit: Limit, found: Estimate) -> dict[str, Any]:
        is_var, horizon, level = limit.measure == "var", limit.periods(run), limit.level(run)
        value, error = limit.figure(found)
        # An ES that does not exist is infinite.
        breached = value is None or value > limit.limit
        is_amber = value is not None and value > 0 and value >= limit.warn_at * limit.limit
        run.warn_of_few_outcomes(found, f"the figure for the limit '{limit.name}'")
        if value is not None and error and abs(value - limit.limit) < 2 * error:
            run.warn(
                "limit_undecided",
                f"the figure for '{limit.name}' is within two standard errors of its limit, so "
                "another seed could change the verdict; raise `paths`, or tighten `precision`",
            )
        figure = f"{'VaR' if is_var else 'ES'} {level * 100:g}%, {horizon_words(run, horizon)}"
        return {
            "name": limit.name,
            "method": self._method(run, limit).type,
            "scope": limit.measured_scope,
            "book": limit.book,
            "measure": limit.measure,
            "horizon": horizon,
            "confidence": level,
            "figure": figure,
            "value": value,
            "value_se": error,
            "paths": found.paths,
            "limit": limit.limit,
            "use": value / limit.limit if value is not None and limit.limit else None,
            "status": "red" if breached else "amber" if is_amber else "green",
            "breached": breached,
        }
