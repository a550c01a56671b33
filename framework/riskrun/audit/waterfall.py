"""The tables of an explanation."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from riskrun.audit.drivers import Shares
from riskrun.audit.steps import Step, change_se
from riskrun.record.sections import Column, Table

_BAR = 24
_MOST_RECORDED, _MOST_SHOWN = 20, 3
_ROUNDING = 1e-9
_WORTH_SHOWING = 0.05
"""Of the largest effect in its step."""
_REST = "(the rest)"
_CAUSES = (
    "levels: the same quantities, at the later date and levels. window: with the later past "
    "changes too. positions: the later positions. model: the later model."
)


def waterfall(steps: Mapping[str, Step]) -> Iterator[Table]:
    """`steps` are by their causes, in order."""
    rows: list[dict[str, Any]] = [
        {"cause": cause, "var": float(step.estimate.var), "var_se": step.estimate.var_se}
        | {"change": None, "change_se": None}
        for cause, step in steps.items()
    ]
    for (was, now), (before, after) in zip(pairwise(rows), pairwise(steps.values()), strict=True):
        now |= {"change": now["var"] - was["var"], "change_se": change_se(before, after)}
    yield Table("explain", "Why the VaR moved", [], rows, shown=0)
    yield _drawn(rows, change_se(steps["start"], steps["model"]))
    yield from _drivers(steps)


def _drawn(rows: list[dict[str, Any]], error: float | None) -> Table:
    levels = [row["var"] for row in rows]
    low, span = min(levels), max(levels) - min(levels)
    is_flat = span <= _ROUNDING * abs(low)
    at = [0 if is_flat else round((level - low) / span * (_BAR - 1)) for level in levels]
    bars = [" " * at[0] + "|"]
    for (start, end), row in zip(pairwise(at), rows[1:], strict=True):
        sign = "+" if row["change"] > 0 else "-"
        bars.append(
            " " * min(start, end) + (sign * (abs(end - start) + 1) if end != start else "|")
        )
    drawn = [row | {"bar": bar} for row, bar in zip(rows, bars, strict=True)]
    drawn.append(drawn[-1] | {"cause": "in all", "bar": " " * at[-1] + "|"})
    drawn[-1] |= {"change": levels[-1] - levels[0], "change_se": error}
    columns = [Column("cause"), Column("var", "VaR", "money"), Column("change", style="money")]
    if error is not None:
        columns.append(Column("change_se", "± s.e.", "money"))
    columns.append(Column("bar", " "))
    return Table("explain", "Why the VaR moved", columns, drawn, _CAUSES, recorded=False)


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
