"""`riskrun diff A B`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from rich.text import Text

from riskrun.audit.changes import Change
from riskrun.audit.comparison import Comparison, compare
from riskrun.audit.figures import TableChanges
from riskrun.audit.findings import move_text, print_lines, value_text
from riskrun.cli.failures import DIFFERENT
from riskrun.render.flat import RESULTS
from riskrun.render.terminal import console
from riskrun.render.text import printable

_MOST_LINES = 12


@click.command("diff")
@click.argument("first", metavar="A", type=click.Path(path_type=Path))
@click.argument("second", metavar="B", type=click.Path(path_type=Path))
@click.option("--all", "in_full", is_flag=True, help="List every move in the reports' tables.")
def command(first: Path, second: Path, in_full: bool) -> None:
    """Compare two scenarios, or two audit packs. Exits with 4 if they differ."""
    found, out = compare(first, second), console()
    out.print(Text(printable(f"{first} -> {second}")), soft_wrap=True)
    print_lines(out, "Keys", list(map(_key_line, found.keys)), sys.maxsize)
    print_lines(out, "Inputs", found.inputs, sys.maxsize)
    for name, changed in found.tables.items():
        most = sys.maxsize if in_full or name == RESULTS else _MOST_LINES
        print_lines(out, f"Figures in {name}", list(_figure_lines(changed)), most)
    print_lines(out, "Tables and warnings", found.others)
    print_lines(out, "Unsound packs", found.faults)
    print_lines(out, "Notes", found.notes)
    out.print()
    out.print(_conclusion(found), soft_wrap=True)
    if found.differs:
        sys.exit(DIFFERENT)


def _key_line(change: Change) -> str:
    key = f"the order of {change.key}" if change.is_order else change.key
    sides = change.before, change.after
    was, now = ("(none)" if value is None else value_text(_brief(value)) for value in sides)
    return f"{key}: {was} -> {now}"


def _brief(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _brief(item) for key, item in value.items() if item not in (None, {}, [])}
    if isinstance(value, list):
        return list(map(_brief, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _figure_lines(changed: TableChanges) -> Iterator[str]:
    yield from (f"{label}: only in the first" for label in changed.lost_rows)
    yield from (f"{label}: only in the second" for label in changed.new_rows)
    moved = {(move.row, f"{move.column}_se") for move in changed.moves}
    # A figure's own line already weighs its move against the errors.
    moves = [move for move in changed.moves if (move.row, move.column) not in moved]
    yield from (move_text(move) for move in moves if not move.is_rounding)
    if count := sum(move.is_rounding for move in moves):
        yield f"{count:,} moved only by rounding."


def _conclusion(found: Comparison) -> Text:
    if found.model_changed is None:
        start = "They differ" if found.differs else "No difference in their own keys"
        unknown = "Whether the model changed cannot be told without the scenario that is extended."
        return Text(f"{start}. {unknown}", "bold yellow")
    if found.faults and not found.model_changed:
        return Text("A pack is not sound, so this comparison cannot be trusted.", "bold red")
    if not found.differs:
        return Text("No difference.", "bold green")
    if not found.model_changed:
        return Text("They differ, but the model is the same.", "bold")
    was, now = found.versions
    if was != now:
        return Text(printable(f"The model changed, with its version: {was} -> {now}."), "bold")
    still = "there is none" if now is None else f"it is still {now}"
    alarm = f"WARNING: THE MODEL CHANGED, BUT `version` DID NOT ({still}); give it a new version."
    return Text(printable(alarm), "bold white on red")
