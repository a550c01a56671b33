"""Tables that stand below each other in one sheet, such as holdings above a list of trades."""

import re
from itertools import pairwise

from riskrun.tables.cells.date_spelling import NO_DAY, readings
from riskrun.tables.cells.spelling import is_quantity, is_word
from riskrun.tables.grid import Grid, cell_at

_TITLE_CELLS = 2
"""A title, or a fact like `As of,2024-06-28`, fills no more cells than this."""
_PAGE = re.compile(r"\b(?:page|seite|página|pagina) \d", re.I)
_NO_NUMBER = re.compile(r"#[^\W\d][\w/]*[!?]|tb[acd]|pending|unknown|error|\?+", re.I)


def stacked_tables(grid: Grid) -> list[Grid]:
    """Each table with its titles. A header repeated below its data or on a new page starts none."""
    rows = list(grid.rows())
    headers = [at for at, pair in enumerate(pairwise(rows)) if _heads(pair[0][1], pair[1][1])]
    headers = [at for at in headers if _filled(rows[at][1]) > _TITLE_CELLS] or headers
    starts, previous = [0], None
    for at in headers:
        title = _first_title(rows, at)
        is_set_apart = title < at or (at > 0 and rows[at][0] > rows[at - 1][0] + 1)
        if previous is None:
            is_new = sum(_is_wide_data(cells) for _, cells in rows[:title]) > 1
        elif rows[at][1] == rows[previous][1]:
            titles = (cell for _, cells in rows[title:at] for cell in cells)
            is_new = is_set_apart and not any(map(_PAGE.search, titles))
        elif not is_set_apart and _may_be_data(
            rows[at][1], [cells for _, cells in rows[previous:at]]
        ):
            continue
        else:
            is_new = True
        if is_new:
            starts.append(rows[title][0])
        previous = at
    return [grid.part(start, stop) for start, stop in pairwise([*starts, len(grid)])]


def _heads(cells: list[str], below: list[str]) -> bool:
    """Whether a row has only words, and one above each number of the next."""
    if any(map(is_quantity, cells)) or any(max(readings(c, None)) != NO_DAY for c in cells):
        return False
    numbers = [at for at, cell in enumerate(below) if at and is_quantity(cell)]
    return bool(numbers) and all(is_word(cell_at(cells, at)) for at in numbers)


def _may_be_data(cells: list[str], table: list[list[str]]) -> bool:
    """Whether a row of words may be one of the table above, with `TBD` or `#REF!` for a number."""
    header, *data = table
    if any(map(_NO_NUMBER.fullmatch, cells)):
        return True
    if len(cells) != len(header) or not {*filter(None, cells)}.isdisjoint(header):
        return False
    return any(cell and cell == cell_at(row, at) for row in data for at, cell in enumerate(cells))


def _first_title(rows: list[tuple[int, list[str]]], header: int) -> int:
    """A short row that follows the data directly may be a position with blanks, and stays."""
    at = header
    while at > 1 and not _is_wide_data(cells := rows[at - 1][1]):
        is_set_apart = rows[at - 1][0] > rows[at - 2][0] + 1
        if _filled(cells) > 1 and not is_set_apart and any(map(is_quantity, rows[at - 2][1])):
            break
        at -= 1
    return at


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _is_wide_data(cells: list[str]) -> bool:
    return _filled(cells) > _TITLE_CELLS and any(map(is_quantity, cells))
