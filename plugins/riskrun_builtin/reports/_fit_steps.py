"""The `fit` report's count and sum after each step from bookings to events."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import takewhile

from riskrun import Column, CompoundCell, LossEvents, Table

_COLUMNS = (Column("step"), Column("count", style="count"), Column("sum", style="money"))


def step_tables(pasts: Mapping[CompoundCell, LossEvents]) -> Iterator[Table]:
    """One for each register that has been changed on the way. The cells of `by` share theirs."""
    sharing: dict[int, list[CompoundCell]] = defaultdict(list)
    for cell, past in pasts.items():
        sharing[id(past.steps)].append(cell)
    for cells in sharing.values():
        name = _shared_name([cell.name for cell in cells])
        rows = [
            {"cell": name, "step": step, "count": count, "sum": total}
            for step, (count, total) in pasts[cells[0]].steps.items()
        ]
        if len(rows) > 1:
            yield Table("fit_steps", f"{name}: from bookings to events", _COLUMNS, rows)


def _shared_name(names: list[str]) -> str:
    """`ops`, for `ops/Retail` and `ops/Trading`."""
    levels = zip(*(name.split("/") for name in names), strict=False)
    shared = takewhile(lambda parts: len(set(parts)) == 1, levels)
    return "/".join(parts[0] for parts in shared) or names[0]
