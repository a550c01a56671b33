"""The tables and the chart of an explanation."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from riskrun.audit.nights.drivers import Shares
from riskrun.audit.nights.steps import Step, change_se
from riskrun.record.headline import Headline
from riskrun.record.sections import Bar, BarChart, Column, Section, Table

_MOST_RECORDED, _MOST_SHOWN = 20, 3
_ROUNDING = 1e-9
_WORTH_SHOWING = 0.05
"""Of the largest effect in its step."""
_REST = "(the rest)"
_MEANINGS = {
    "levels": "Prices, rates and time",
    "window": "The latest history",
    "positions": "Trades and new terms",
    "model": "Another model",
}
_CAUSES = (
    "The causes are levels: the same quantities, at the later date, prices and rates; window: with "
    "the later past changes too; positions: the later positions; and model: the later model."
)


def waterfall(steps: Mapping[str, Step]) -> Iterator[Section]:
    """`steps` are by their causes, in order."""
    rows: list[dict[str, Any]] = [
        {"cause": cause, "var": float(step.estimate.var), "var_se": step.estimate.var_se}
        | {"change": None, "change_se": None}
        for cause, step in steps.items()
    ]
    for (was, now), (before, after) in zip(pairwise(rows), pairwise(steps.values()), strict=True):
        now |= {"change": now["var"] - was["var"], "change_se": change_se(before, after)}
    yield Table("explain", "Why the VaR moved", [], rows, shown=0)
    yield _shown(rows, change_se(steps["start"], steps["model"]))
    yield _drawn(rows)
    yield from _drivers(steps)


def waterfall_headlines(
    topic: str, tables: Mapping[str, Sequence[Mapping[str, Any]]]
) -> Iterator[Headline]:
    """Each cause that moved the VaR, with the position that did most of it."""
    start, *steps = tables["explain"]
    for step in (step for step in steps if abs(step["change"]) > _ROUNDING * abs(start["var"])):
        change, error = step["change"], step["change_se"]
        named = [
            row["name"]
            for row in tables["explain_drivers"]
            if (row["cause"], row["by"]) == (step["cause"], "position")
            if row["name"] != _REST and row["change"] * change > 0
        ]
        note = _MEANINGS[step["cause"]] + (f", most of all {named[0]}." if named else ".")
        yield Headline(topic, step["cause"], change, error=error, style="move", note=note)


def _shown(rows: list[dict[str, Any]], error: float | None) -> Table:
    change = rows[-1]["var"] - rows[0]["var"]
    in_all = rows[-1] | {"cause": "in all", "change": change, "change_se": error}
    columns = [Column("cause"), Column("var", "VaR", "money"), Column("change", style="money")]
    if error is not None:
        columns.append(Column("change_se", "± s.e.", "money"))
    return Table("explain", "Why the VaR moved", columns, [*rows, in_all], _CAUSES, recorded=False)


def _drawn(rows: list[dict[str, Any]]) -> BarChart:
    steps = [
        Bar(now["cause"], now["change"], was["var"], "red" if now["change"] > 0 else "green")
        for was, now in pairwise(rows)
    ]
    bars = [Bar("start", rows[0]["var"]), *steps, Bar("end", rows[-1]["var"])]
    return BarChart("From one VaR to the next", bars, "VaR")


def _drivers(steps: Mapping[str, Step]) -> Iterator[Table]:
    rows, shown = list[dict[str, Any]](), dict[str, list[dict[str, Any]]](position=[], factor=[])
    shares = {id(step): Shares(step) for step in steps.values()}
    for (_, before), (cause, after) in pairwise(steps.items()):
        change = float(after.estimate.var - before.estimate.var)
        rounding = _ROUNDING * max(abs(after.estimate.var), abs(before.estimate.var))
        if abs(change) <= rounding:
            continue
        was, now = shares[id(before)], shares[id(after)]
        effects = now.by_moves(was) if cause in ("window", "model") else now.by_exposures(was)
        for by, amounts in effects.items():
            ranked = sorted(amounts.items(), key=lambda item: -abs(item[1]))
            ranked = [item for item in ranked[:_MOST_RECORDED] if abs(item[1]) > rounding]
            large = [item for item in ranked if abs(item[1]) >= _WORTH_SHOWING * abs(ranked[0][1])]
            for table, listed in ((rows, ranked), (shown[by], large[:_MOST_SHOWN])):
                rest = change - sum(amount for _, amount in listed)
                listed = [*listed, (_REST, rest)] if abs(rest) > rounding else listed
                table += [{"cause": cause, "by": by, "name": n, "change": x} for n, x in listed]
    yield Table("explain_drivers", "What did most of each step", [], rows, shown=0)
    for by, own in shown.items():
        columns = [
            Column("cause"),
            Column("name", by.capitalize()),
            Column("change", style="money"),
        ]
        title = f"The {by}s that did most of each step"
        yield Table("explain_drivers", title, columns, own, keys=2, recorded=False)
