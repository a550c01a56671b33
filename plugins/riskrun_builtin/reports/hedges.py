"""The size of each hedge that leaves the least ES."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskrun import (
    Book,
    Headline,
    Nightly,
    Position,
    PositionEntry,
    Run,
    Section,
    Trade,
    invalid,
    listing,
)
from riskrun_builtin.reports._columns import Rows
from riskrun_builtin.reports._decisions import DecisionReport, remarks
from riskrun_builtin.reports._hedge_tables import hedge_row, mix, ranking
from riskrun_builtin.reports._keys import market_method

if TYPE_CHECKING:
    from riskrun_builtin.analytics.decisions.hedging import Hedge

_ALL = "the candidates"
_STATUSES = {
    "no risk": "A candidate with no risk changes nothing at any size.",
    "repeats others": "One that repeats others is a mix of earlier ones, so other splits between "
    "them are as good.",
    "unbounded": "An unbounded one has no finite best size.",
}


class Hedges(DecisionReport):
    """The multiple of each candidate that makes the book's ES least, and what that saves.

    A candidate is bought or sold at today's value, for cash in the scenario's currency. A negative
    multiple is a sale.
    """

    added_in_release = "0.2"
    warning_codes = ("unbounded_hedge",)

    type: Literal["hedges"] = "hedges"
    candidates: Annotated[list[PositionEntry] | None, Nightly()] = Field(
        default=None,
        min_length=1,
        description="Positions or tables of them, each of which is one hedge. Default: a unit of "
        "each price and currency in the book.",
    )
    together: bool = Field(
        default=False, description="Whether all multiples are chosen at once, and not each alone."
    )
    bounds: list[float | None] = Field(
        default=[None, None],
        description="The least and the greatest multiple, like [-10, 10]. [0, null] only buys.",
    )

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if len(self.bounds) != 2:
            raise invalid("`bounds` are two multiples; write them like [-10, 10]", "bounds")
        low, high = self.bounds
        if low is not None and high is not None and low >= high:
            raise invalid(f"{low:g} is not below {high:g}; give the least multiple first", "bounds")
        return self

    def check(self, run: Run) -> None:
        super().check(run)
        self._candidates(run)

    def _candidates(self, run: Run) -> dict[str, Trade]:
        """In one market, unless some change the book's model and each is to be judged alone."""

        def considered() -> dict[str, Trade]:
            methods = [market_method(self, run)]
            found = run.considering({_ALL: self.candidates or self._units(run)}, methods)
            book = found[_ALL].book
            if not book.positions:
                raise self.error("these tables hold no candidate; add one", "candidates")
            if repeats := [name for name, n in Counter(book.ids).items() if n > 1]:
                message = f"several candidates have the id {listing(repeats)}; give each its own"
                raise self.error(message, "candidates")
            if self.together or (run.market.factors and not found[_ALL].difference):
                return found
            named = zip(book.ids, book.positions, strict=True)
            apart = {
                f"the candidate '{name}'": [position.model_copy(update={"id": name})]
                for name, position in named
            }
            return run.considering(apart, methods)

        return run.remembered(("candidates", id(self)), considered)

    def _units(self, run: Run) -> list[Position]:
        market, needs = run.market, {position.wanted() for position in run.book.positions}
        used = {market.index(name) for need in needs for name in need.names}
        currencies = {code for need in needs for code in need.currencies}
        prices = [market.factors[at] for at in used if market.factors[at].role == "price"]
        currencies |= {price.currency for price in prices if price.currency}
        codes = {market.fx(code): code for code in currencies}
        units: list[Position] = []
        for at, factor in enumerate(market.factors):
            if factor.role == "price" and at in used:
                units.append(_built(run, "asset", id=factor.name, factor=factor.name, quantity=1))
            elif factor.role == "fx" and (at in used or at in codes):
                code = codes.get(at, factor.name)
                units.append(_built(run, "cash", id=factor.name, currency=code, amount=1))
        if not units:
            raise self.error("the book has no price or currency to hedge with; give `candidates`")
        return units

    def build(self, run: Run) -> Iterable[Section | Headline]:
        candidates = self._candidates(run)
        found = list(self._hedges(candidates.values()))
        for called, trade in candidates.items():
            self.warn_of_difference(run, called, trade)
        figures = [hedge.figures for *_, hedge in found if hedge.figures]
        for name, _, hedge in found[:1] if self.together else found:
            if hedge.figures:
                subject = "the hedges" if self.together else f"the hedge '{name}'"
                run.warn_of_few_outcomes(hedge.figures.after, f"the VaR with {subject}")
        rows = [
            hedge_row(*one) | {"together": self.together} | self.figure_keys(run) for one in found
        ]
        if not self.together:
            rows.sort(key=lambda row: math.inf if row["es"] is None else -row["es_saved"])
        self._warn_of_unbounded(run, found)
        note = " ".join([*self._note(rows), *remarks(run, candidates.values(), figures)])
        if self.together:
            yield from mix(self.titled(run, "Best hedges, together"), rows, note)
        else:
            title = self.titled(run, "Best hedges, each alone")
            yield from ranking(title, rows, note, run.scenario.currency)

    def _hedges(self, candidates: Iterable[Trade]) -> Iterator[tuple[str, float, "Hedge"]]:
        """Each candidate's id and value, with what was found for it."""
        from riskrun_builtin.analytics.decisions.chooser import Bounds
        from riskrun_builtin.analytics.decisions.hedging import Hedging

        low, high = self.bounds
        bounds = Bounds(-math.inf if low is None else low, math.inf if high is None else high)
        by_market: dict[Run, list[Book]] = defaultdict(list)
        for trade in candidates:
            by_market[trade.run].append(trade.book)
        for beside, books in by_market.items():
            book, comparison = Book.joined(books), self.comparison(beside)
            if comparison.total.es is None:
                fault = f"`{comparison.method.type}` gives no ES to make least"
                raise self.error(f"{fault}; name a `method` that does", "method")
            hedging = Hedging(comparison, book, bounds)
            hedges = hedging.all_together() if self.together else hedging.each_alone()
            yield from zip(book.ids, book.values(beside.market.spot).tolist(), hedges, strict=True)

    def _warn_of_unbounded(self, run: Run, found: list[tuple[str, float, "Hedge"]]) -> None:
        endless = [(name, hedge.choice.multiple) for name, _, hedge in found if not hedge.figures]
        if not endless:
            return
        ways = (f"{'buying' if multiple > 0 else 'selling'} '{name}'" for name, multiple in endless)
        subject = "some mix of the candidates" if self.together else listing(ways, 5)
        run.warn(
            "unbounded_hedge",
            f"there is no finite best size: under `{market_method(self, run).type}`, {subject} "
            "gains on average even in its worst outcomes, so more of it always lowers the ES; "
            "set `bounds`",
        )

    def _note(self, rows: Rows) -> Iterator[str]:
        yield "A negative multiple is a sale."
        if any(row["es_se"] for row in rows):
            yield "The multiples were chosen on other paths than these figures are from."
        statuses = {row["status"] for row in rows}
        yield from (text for status, text in _STATUSES.items() if status in statuses)


def _built(run: Run, type: str, **keys: Any) -> Position:
    kind = run.registry.find(Position.kind, type)
    assert kind is not None and issubclass(kind, Position)
    return run.with_defaults(kind(type=type, **keys))
