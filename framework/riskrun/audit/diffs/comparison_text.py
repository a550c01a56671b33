"""Puts a comparison into words, with what matters most first."""

import io
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from rich.console import Console
from rich.text import Text

from riskrun.audit.diffs.changes import Change, Role
from riskrun.audit.diffs.differences import Differences
from riskrun.audit.diffs.materiality import MEASURES, Materiality
from riskrun.audit.diffs.restatements import Restatement
from riskrun.audit.diffs.trades import Trade
from riskrun.audit.integrity.figures import Move
from riskrun.audit.integrity.findings import move_text, print_lines, value_text
from riskrun.audit.packs.layout import Shape
from riskrun.core.errors import listing
from riskrun.render.flat import RESULTS
from riskrun.render.terminal import console
from riskrun.render.text import printable

_MOST_ITEMS, _MOST_MOVES, _MOST_VALUES = 40, 8, 10
_LARGEST_RATIO = 10
"""A cell that stays under this is taken for a ratio or a statistic, whatever its column's style."""
_NOISE = 2
"""In standard errors."""


class Comparison(Differences):
    """What `riskrun.diff` returns. It prints as the command does."""

    def __repr__(self) -> str:
        print_comparison(console(text := io.StringIO()), self)
        return text.getvalue().rstrip("\n")


def print_comparison(out: Console, found: Differences, in_full: bool = False) -> None:
    def section(heading: str, lines: Sequence[str], most: int = sys.maxsize) -> None:
        print_lines(out, heading, lines, sys.maxsize if in_full else most)

    out.print(Text(printable(" -> ".join(found.sides))), soft_wrap=True)
    section("Unsound packs", found.faults)
    section(_trades_heading(found.trades), list(map(_trade_line, found.trades)), _MOST_ITEMS)
    restated = [line for each in found.restated for line in _restated_lines(each, in_full)]
    section("Restated history", restated, _MOST_ITEMS)
    section("Keys", list(map(_key_line, _keys_to_show(found))))
    section("Parameters and plugins", [cause.text for cause in found.causes])
    if RESULTS in found.figures:
        section(f"Figures in {RESULTS}", list(_figure_lines(found, RESULTS)))
    section("Tables and warnings", found.others, _MOST_ITEMS)
    for name in sorted(found.figures, key=lambda name: not found.shapes[name].measures):
        if name != RESULTS:
            section(f"Figures in {name}", list(_figure_lines(found, name)), _MOST_MOVES)
    section("Inputs", found.inputs, _MOST_ITEMS)
    section("Notes", found.notes, _MOST_ITEMS)
    out.print()
    if found.materiality:
        out.print(_judgement(found.materiality), soft_wrap=True)
    words, style = _conclusion(found)
    out.print(Text(printable(words), style), soft_wrap=True)


def _trades_heading(trades: Sequence[Trade]) -> str:
    events = [trade.event for trade in trades]
    return "Positions: " + ", ".join(f"{events.count(e):,} {e}" for e in dict.fromkeys(events))


def _trade_line(trade: Trade) -> str:
    if trade.before and trade.after:
        was, now = trade.before, trade.after
        terms = [f"{k} {_shown(was.get(k))} -> {_shown(now.get(k))}" for k in trade.changed_keys]
    else:
        terms = [f"{key} {_shown(value)}" for key, value in trade.terms.items()]
    return f"{trade.name} {trade.event}: {', '.join(terms)}"


def _restated_lines(found: Restatement, in_full: bool) -> Iterator[str]:
    name = found.series if found.is_used else f"{found.series} (not used)"
    rows = [*found.rows()] if in_full or len(found.dates) <= _MOST_VALUES else []
    yield from (f"{name} on {day}: {_shown(was)} -> {_shown(now)}" for day, was, now in rows)
    if not rows:
        day, was, now = found.row(_largest(found))
        span = f"{len(found.dates):,} values from {found.dates[0]} to {found.dates[-1]}"
        example = f"on {day}: {_shown(was)} -> {_shown(now)}"
        ratio = _common_ratio(found)
        yield f"{name}: {span}, " + (f"each times {ratio:.5g}, as " if ratio else "most ") + example


def _largest(found: Restatement) -> int:
    return int(np.nan_to_num(np.abs(found.after - found.before)).argmax())


def _common_ratio(found: Restatement) -> float | None:
    """That of a split or a dividend, to within the rounding of prices."""
    with np.errstate(all="ignore"):
        ratios = found.after / found.before
        ratio = float(np.median(ratios))
        return ratio if np.ptp(ratios) < min(0.05 * abs(ratio - 1), 0.01 * abs(ratio)) else None


def _keys_to_show(found: Differences) -> list[Change]:
    def is_a_trade(change: Change) -> bool:
        return change.role == Role.WRITTEN and change.path[0] in ("positions", "benchmark")

    keys = (change for change in found.keys if not (found.trades and is_a_trade(change)))
    return sorted(keys, key=lambda change: -change.role)


def _key_line(change: Change) -> str:
    key = f"the order of {change.key}" if change.is_order else change.key
    return f"{key}: {_shown(change.before)} -> {_shown(change.after)}"


def _shown(value: Any) -> str:
    return "(none)" if value is None else value_text(_brief(value))


def _brief(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _brief(item) for key, item in value.items() if item not in (None, {}, [])}
    if isinstance(value, list):
        return list(map(_brief, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _figure_lines(found: Differences, table: str) -> Iterator[str]:
    """What changed in kind, such as a breach, and then the largest amounts."""
    changed, shape = found.figures[table], found.shapes[table]
    moved = {(move.row, f"{move.column}_se") for move in changed.moves}
    # A figure's own line already weighs its move against the errors.
    moves = [move for move in changed.moves if (move.row, move.column) not in moved]
    figures = [move for move in moves if move.size is not None and not move.is_rounding]
    if table != RESULTS:
        figures.sort(key=lambda move: (_is_amount(move, shape), abs(move.size or 0)), reverse=True)
    yield from (move_text(move) for move in moves if move.size is None)
    yield from (f"{label}: only in the first" for label in changed.lost_rows)
    yield from (f"{label}: only in the second" for label in changed.new_rows)
    yield from (move_text(move, _is_amount(move, shape)) for move in figures)
    if count := sum(move.is_rounding for move in moves):
        yield f"{count:,} moved only by rounding."


def _is_amount(move: Move, shape: Shape) -> bool:
    """Whether a percentage of the cell means something.

    It does not of a rank or a count, a share or a probability, an error, or across zero.
    """
    was, now, column = move.before, move.after, move.column
    if type(was) is not float or type(now) is not float or was * now < 0:
        return False
    is_listed = column in shape.amounts if shape.amounts is not None else True
    is_large = max(abs(was), abs(now)) > _LARGEST_RATIO
    return column in MEASURES or (is_listed and is_large and not column.endswith(("_se", "_pct")))


def _judgement(found: Materiality) -> Text:
    limit, largest = f"{found.threshold * 100:g}%", ""
    if found.moves:
        table, move = found.moves[0]
        where = "" if table == RESULTS else f"in {table}, "
        largest = f" The largest move is {where}{move_text(move)}."
    if not found.is_exceeded:
        return Text(printable(f"No VaR or ES moved by more than {limit}.{largest}"), "bold green")
    words = f"Material: the second has no figure for {listing(found.unmatched, 2)}."
    if beyond := found.beyond:
        words = f"Material: a VaR or ES moved by more than {limit}.{largest}"
        if all(abs(move.size or 0) < _NOISE * (move.error or 0) for move in beyond):
            words += " That may be the simulation's noise; more `paths` would tell."
    return Text(printable(words), "bold red")


def _conclusion(found: Differences) -> tuple[str, str]:
    """With its style."""
    if found.model_changed:
        was, now = found.versions
        if was != now:
            return f"The model changed, with its version: {was} -> {now}.", "bold"
        still = "there is none" if now is None else f"it is still {now}"
        alarm = f"WARNING: THE MODEL CHANGED, BUT `version` DID NOT ({still})"
        return f"{alarm}; give it a new version.", "bold white on red"
    if found.faults:
        return "A pack is not sound, so this comparison cannot be trusted.", "bold red"
    start = "They differ" if found.differs else "No difference in their own keys"
    if found.role == Role.CONTROL:
        keys = [change.key for change in found.keys if change.role == Role.CONTROL]
        subjects = listing([*keys, *(cause.subject for cause in found.causes)], 3)
        start = f"The controls changed ({subjects}), so `control_digest` needs a new approval"
    if found.unseen:
        unknown = f"Whether the model changed cannot be told without {found.unseen}."
        return f"{start}. {unknown}", "bold yellow"
    if found.role == Role.CONTROL:
        return f"{start}.", "bold yellow"
    if not found.differs:
        return "No difference.", "bold green"
    also = " `control_digest` covers the keys that changed." if found.role == Role.WRITTEN else ""
    return f"They differ, but the model is the same.{also}", "bold"
