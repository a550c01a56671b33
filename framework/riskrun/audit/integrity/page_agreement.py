"""Checks a pack's page without drawing it again, by the `data-` marks that format 1 fixes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html.parser import HTMLParser
from typing import Any

from riskrun.audit.integrity.figures import in_words
from riskrun.audit.integrity.first_screen import first_screen_faults
from riskrun.audit.integrity.shown_numbers import rounds_to
from riskrun.audit.packs.layout import RESULT_COLUMNS
from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.cells import is_number
from riskrun.render.figure_tags import headline_rows, is_figure, view_name
from riskrun.render.flat import RESULTS, Rows
from riskrun.render.text import printable
from riskrun.render.verdict import Line

_HEADLINE_KEYS = ("confidence", "var", "var_se", "es", "es_se")


def page_faults(
    content: bytes, tables: Mapping[str, Rows], year: Any, verdict: Sequence[Line] | None
) -> Iterator[str]:
    """Where the page departs from the record. `year` is the number of periods in one."""
    page = _Page(content)
    if verdict is None:
        yield from _headline_faults(page, tables[RESULTS], year)
    else:
        yield from first_screen_faults(content, verdict)
    if all(cell.in_headline for cell in page.cells):
        yield "shows no table of the record"
    for cell in page.cells:
        if cell.place:
            yield from _figure_faults(cell, tables)
        elif not cell.view and is_figure(cell.text, cell.is_numeric):
            yield f"shows {cell.text} without the tag that ties it to the record"


def view_faults(content: bytes, replayed: Record) -> Iterator[str]:
    """Where the page departs from the replay in what no record holds, such as a table's total."""
    page, values, varying = _Page(content), dict[str, list[Any]](), set()
    for table in (section for section in replayed.sections if isinstance(section, Table)):
        varying |= {view_name(table.name, c.name) for c in table.columns if not c.replayable}
        for row in table.rows:
            for column, value in row.items():
                values.setdefault(view_name(table.name, column), []).append(value)
    views = dict.fromkeys((c.view, c.text) for c in page.cells if c.view and not c.place)
    for view, text in views:
        found = (text == printable(v) or rounds_to(v, text) for v in values.get(view, ()))
        if view not in varying and not any(found):
            yield f"shows {text} in {view}, which the replay does not give"
    if replayed.breached and not page.has_breach:
        yield "does not say that a limit is breached, as the replay finds"


def _headline_faults(page: "_Page", results: Rows, year: Any) -> Iterator[str]:
    """A page of release 0.1.0 has no verdict, and opens with the results' tagged figures."""
    if not results or any(key not in row for row in results for key in RESULT_COLUMNS):
        return  # The replay finds fault with such a record.
    chosen = headline_rows(results)
    places = [
        f"{RESULTS}/{at}/{key}"
        for at, row in chosen.items()
        for key in _HEADLINE_KEYS
        if row[key] is not None
    ]
    if [cell.place for cell in page.cells if cell.in_headline] != places:
        yield "does not have the record's headline figures, each with its tag"
        return
    spans = [row["horizon"] for row in chosen.values()]
    expected = [f"{1 if span == year else span:g}" for span in spans if is_number(span)]
    if (shown := re.findall(r"\d[\d.,e+-]*", page.headline_words)) != expected:
        yield f"has {', '.join(shown) or 'nothing'} as the headline's horizons, unlike the record"


def _figure_faults(cell: "_Cell", tables: Mapping[str, Rows]) -> Iterator[str]:
    place = re.fullmatch(r"(.*)/(\d{1,9})/([^/]*)", cell.place)
    if not place:
        yield f"shows {cell.text} with a tag that names no figure"
        return
    table, at, column = place[1], int(place[2]), place[3]
    rows = tables.get(table, ())
    value = rows[at].get(column) if at < len(rows) else None
    if not rounds_to(value, cell.text):
        where = f"`{column}` in row {at + 1} of {table}"
        yield f"shows {cell.text} as {where}, and the record has {in_words(value)}"


@dataclass
class _Cell:
    """A table's cell, or anything else that has a tag."""

    element: str
    place: str
    view: str
    is_numeric: bool
    in_headline: bool
    text: str = ""


class _Page(HTMLParser):
    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.cells: list[_Cell] = []
        self.headline_words, self.has_breach = "", False
        self._cell: _Cell | None = None
        self._headline_depth, self._in_facts = 0, False
        self.feed(content.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        marks = {name: value or "" for name, value in attrs}
        place, view = marks.get("data-figure", ""), marks.get("data-view", "")
        classes = marks.get("class", "").split()
        self.has_breach |= "data-breach" in marks
        if tag == "table":
            self._in_facts = "facts" in classes
        if tag == "div" and (self._headline_depth or "data-headline" in marks):
            self._headline_depth += 1
        if self._cell and (self._cell.place or self._cell.view):
            self._cell.text += f"<{tag}>"  # Markup inside a figure could hide some of its digits.
        if place or view or (tag == "td" and not self._in_facts):
            self._cell = _Cell(tag, place, view, "n" in classes, self._headline_depth > 0)
            self.cells.append(self._cell)

    def handle_data(self, data: str) -> None:
        if self._cell:
            self._cell.text += data
        elif self._headline_depth:
            self.headline_words += f" {data}"

    def handle_endtag(self, tag: str) -> None:
        if self._cell and tag == self._cell.element:
            self._cell = None
        if tag == "div" and self._headline_depth:
            self._headline_depth -= 1
