"""Positions from pandas that are indexed by their factor.

The table is on record as CSV with its index first. The index is recognised only there, so that a
replay, a variant and any list of positions read it alike.
"""

from riskrun.core.files import IN_MEMORY
from riskrun.core.later_keys import later_key
from riskrun.market.position_tables.headings import likely_key
from riskrun.market.position_tables.keys import TableKeys
from riskrun.tables.grid import Grid
from riskrun.tables.layouts.record_layout import key_of, named_labels
from riskrun.tables.source import TableSource

_UNNAMED_SERIES = "0"
"""What pandas calls its column."""


def with_index_as_factor(grid: Grid, source: TableSource, keys: TableKeys) -> Grid | None:
    """None unless the table is from memory, names no factor, and has a spare column in front."""
    if not (headings := _headings_without_factor(grid, source, keys)):
        return None
    written, mapped = list(map(key_of, headings)), later_key(source, "columns") or {}
    sizes = {key_of(mapped.get(key, key)) for key in keys.own({"factor": ""}).numbers}
    first_size = next((at for at, key in enumerate(written) if key in sizes), 0)
    taken = {*keys.possible.keys, *named_labels(source), *map(key_of, mapped.values())}
    spare = [at for at in range(first_size) if written[at] not in taken]
    if not spare:
        return None
    index = next(
        (at for at in spare if not headings[at] or _is_like_a_factor(headings[at])), spare[0]
    )
    headings[index], rows = "factor", []
    for row, cells in grid.rows():
        own = list(cells) if row else headings
        if row and _has_no_factor(dict(zip(written, own, strict=False)), keys):
            own[index] = ""
        rows.append((grid.place(row).line or 0, own))
    return Grid.of(grid.origin, rows) if any(own[index] for _, own in rows[1:]) else None


def _has_no_factor(cells: dict[str, str], keys: TableKeys) -> bool:
    """Whether the row's type takes none, as cash or a bond among shares."""
    own = keys.own({"type": cells["type"]} if cells.get("type") else {"factor": ""}).keys
    return len(own) > 1 and "factor" not in own


def refuse_unclear_series(grid: Grid, source: TableSource, keys: TableKeys) -> None:
    """For a table that could not be read: a lone Series must say what it holds, and of what."""
    match _headings_without_factor(grid, source, keys):
        case [_]:
            remedy = "index it by factor, and if those are numbers, `rename_axis('factor')`"
            raise source.error(f"the Series does not say what is held; {remedy}")
        case [index, name] if name == _UNNAMED_SERIES or not index:
            remedy = "`rename` it 'quantity', 'value' or 'weight'"
            raise source.error(f"the Series does not say what its numbers are; {remedy}")


def _headings_without_factor(grid: Grid, source: TableSource, keys: TableKeys) -> list[str]:
    headings = list(grid.row(0)) if IN_MEMORY.fullmatch(grid.origin.file) and len(grid) else []
    named = {*map(key_of, headings), *(later_key(source, "columns") or ()), *keys.defaults}
    return [] if "factor" in named else headings


def _is_like_a_factor(heading: str) -> bool:
    guess = likely_key(heading)
    return guess is not None and guess[0] == "factor"
