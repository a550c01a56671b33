"""Words and tables for what `verify` and `diff` found."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from riskrun.audit.integrity.figures import Move
from riskrun.render.cells import is_number
from riskrun.render.text import printable

_LONGEST_VALUE = 200


def print_lines(out: Console, heading: str, lines: Sequence[str], most: int = 40) -> None:
    """Each finding stays on one line, so that it can be searched for."""
    if not lines:
        return
    out.print()
    out.print(Text(printable(heading), "bold"), soft_wrap=True)
    more = [f"... and {len(lines) - most:,} more"] if len(lines) > most else []
    for line in (*lines[:most], *more):
        out.print(Text(f"  {printable(line)}"), soft_wrap=True)


def value_text(value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def move_text(move: Move, in_percent: bool = True) -> str:
    """As in `historical, total: var 100 -> 110 (+10%)`, with the digits that show the move."""
    for digits in range(6, 18):
        before, after = _figure(move.before, digits), _figure(move.after, digits)
        if before != after:
            break
    sizes = []
    if move.size is not None:
        if in_percent and move.before:
            percent = move.size / abs(move.before) * 100
            sizes.append(f"{percent:+,.0f}%" if 100 <= abs(percent) < 1e9 else f"{percent:+.3g}%")
        sizes += [f"{move.size / move.error:+,.1f} standard errors"] if move.error else []
    size = f" ({', '.join(sizes)})" if sizes else ""
    return f"{move.label}: {move.column} {before} -> {after}{size}"


def _figure(value: Any, digits: int) -> str:
    if not is_number(value):
        return value_text(value)
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def warning_text(warning: Mapping[str, str]) -> str:
    return f"the warning {warning.get('code')}: {warning.get('message')}"
