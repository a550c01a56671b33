"""Whatever serves only an older format or pack: corrections since, and encodings once guessed."""

import copy
import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, product
from typing import TYPE_CHECKING, TypeVar

from riskrun.core.errors import InputError, Problem
from riskrun.core.files import Files
from riskrun.record.record import Record
from riskrun.scenario.digest import resolved
from riskrun.scenario.loader import Loaded
from riskrun.tables.formats.content import Opener
from riskrun.tables.formats.encoding import CODE_PAGES
from riskrun.tables.grid import Grid
from riskrun.tables.source import TableFile
from riskrun.tables.words import TOTAL, folded

if TYPE_CHECKING:
    from riskrun.audit.packs.layout import StoredRecord

Outcome = TypeVar("Outcome")
_MOST_READINGS = 64
"""Enough for every way in which three files can be read."""
_FIRST_RELEASED = 2026


@dataclass(frozen=True)
class Correction:
    """A plain fault that has been mended, and the packs that it can have touched."""

    fault: str
    tables: set[str]
    """Those that it can move. `plugin report` stands for all that plugins' reports make, and
    `any` for every table."""
    needs: list[set[str]]
    """The run uses something of each set: a built-in by its type, any plugin of a kind, or an
    input that has something."""
    can_refuse: bool = False
    """Whether a scenario with those tables may now be bad input."""


_CAPITAL = {"capital", "capital_comparison", "raroc"}
_COVARIANCE_READERS = {"compare", "covariance", "contributions", "process", "raroc"}
_MISREADINGS = {
    "error cells": "a workbook's error cell, such as #REF!, could be read as a blank",
    "merged cells": "a workbook's merged cell could leave blanks, which took a key's default",
    "dates from 1904": "a serial date in a workbook that counts from 1904 came four years early",
    "periods": "a pandas period in Parquet was read as a number, or as a spreadsheet's date",
    "binary text": "binary text in Parquet was read with `b''` around it",
    "line breaks": "two stray quotes in a CSV file could hide a row",
    "split accents": "a register's label made two cells if its accents were spelt in two ways",
}
"""By what an input has."""
CORRECTIONS = {
    "0.1.0": [
        Correction(
            "a plugin's method that reads the history was taken for a declared model",
            tables={*_CAPITAL, "estimation"},
            needs=[{"plugin method"}],
        ),
        Correction(
            "a plugin's covariance that reads no history was taken for an estimate",
            tables={*_CAPITAL, "estimation"},
            needs=[{"plugin covariance"}],
            can_refuse=True,
        ),
        Correction(
            "`factors` took a plugin's window from its keys, and not from what it reads",
            tables={"factors"},
            needs=[{"plugin method", "plugin covariance", "plugin process"}],
        ),
        Correction(
            "another report that used the covariance changed `factors`",
            tables={"factors"},
            needs=[{*_COVARIANCE_READERS, "plugin report", "a report's own method"}],
        ),
        Correction(
            "a backtest or a capital charge through `Run.with_book` gave another book's figures",
            tables={*_CAPITAL, "backtest", "backtest_days", "backtest_exceptions", "plugin report"},
            needs=[{"plugin report"}],
        ),
        Correction(
            "a plugin's copula joined the cells wrongly in `capital`, which has no market",
            tables={"capital"},
            needs=[{"plugin dependence"}],
        ),
        Correction(
            "`fit` overwrote a plugin's parameter or fact with another figure of the same name",
            tables={"fit"},
            needs=[{"plugin severity", "plugin events"}],
        ),
        Correction(
            "a fit that ran along a ridge, or into an edge of its support, left `on_bound` blank",
            tables={"fit_families"},
            needs=[{"fitted"}],
        ),
        Correction(
            "a plugin's family was chosen though it fails in use, or left out for want of a start",
            tables={"any"},
            needs=[{"fitted"}, {"plugin severity"}],
        ),
        Correction(
            "a plugin's family could be fitted where its tail is lost in rounding",
            tables={"any"},
            needs=[{"fitted"}, {"plugin severity"}],
        ),
        Correction(
            "a plugin's severity with a tail index near 1 could get a wrong mean and ES",
            tables={"any"},
            needs=[{"plugin severity"}],
        ),
        *(
            Correction(fault, tables={"any"}, needs=[{need}], can_refuse=True)
            for need, fault in _MISREADINGS.items()
        ),
    ],
    "0.2.0": [],
}
"""By the last release that had the fault. Every release has an entry, in their order."""


def corrections(
    release: object, loaded: Loaded, replayed: Record | None, moved: set[str]
) -> list[Correction]:
    """Those that can explain why these tables of a release's pack moved, or have no replay."""
    built_in = {entry.component for entry in loaded.loading.registry.entries() if entry.is_built_in}
    used = {c.type_name() if c in built_in else f"plugin {c.kind}" for c in loaded.components}
    if any(report.method for report in loaded.scenario.reports):
        used.add("a report's own method")
    reports = replayed._reports if replayed else ()
    if any(table.name in moved for name, tables in reports if name not in used for table in tables):
        moved = {*moved, "plugin report"}
    if moved:
        moved, used = {*moved, "any"}, used | set(_quirks(loaded.loading.files))
    return [
        each
        for since in dropwhile(lambda known: known != release, CORRECTIONS)
        for each in CORRECTIONS[since]
        if moved & each.tables and all(used & one_of for one_of in each.needs)
        if replayed or each.can_refuse
    ]


def _quirks(files: Files) -> Iterator[str]:
    """What the inputs have that a reader once got wrong, in any of their sheets."""
    for path in list(files.inputs):
        with suppress(InputError):
            # With a `sheet`, whichever it is, the hidden ones are offered too.
            for read in Opener(files, TableFile(path, sheet="any")).sheets().values():
                yield from _quirks_of(read)


def _quirks_of(read: Callable[[], Grid]) -> Iterator[str]:
    try:
        grid = read()
    except InputError as error:
        if "never closed" in str(error):
            yield "line breaks"
        return
    yield from grid.origin.quirks
    if not all(unicodedata.is_normalized("NFC", ",".join(cells)) for _, cells in grid.rows()):
        yield "split accents"


def likely_year(record: "StoredRecord", loaded: Loaded) -> int:
    """When a pack that does not say was made. A history may go on past a written `as_of`."""
    written = re.match(r"\d{4}", str(record.scenario.get("as_of")))
    year = int(written[0]) if written else 0
    return max(_FIRST_RELEASED, year + 1 if loaded.scenario.as_of else year)


def in_any_code_page(loaded: Loaded, work: Callable[[Loaded], Outcome]) -> Outcome:
    """Do the work. Format 1 first chose code pages in another way, so on a misread name try all."""
    try:
        return _unless_misread(loaded, work)
    except InputError as error:
        if all(problem.message.isascii() for problem in error.problems):
            raise
        for other in _other_readings(loaded, is_safe=True) if loaded.scenario.format == 1 else ():
            with suppress(InputError):
                return _unless_misread(other, work)
        files, remedy = loaded.loading.files, "if its text is garbled, set its `encoding`"
        hints = [
            Problem(f"{files.shown(name)} was read as {files.encodings[name]}; {remedy}")
            for name in files._in_code_pages
        ]
        raise InputError.of([*error.problems, *hints[:3]]) from None


def closest_replay(
    loaded: Loaded, replay: Callable[[Loaded], Outcome], differences: Callable[[Outcome], int]
) -> Outcome:
    """The replay of a pack that names no encodings, in the code pages that reproduce it best."""
    replays, errors = [], []
    for reading in chain([loaded], _other_readings(loaded)):
        try:
            replays.append(replay(reading))
        except InputError as error:
            errors.append(error)
        if replays and not differences(replays[-1]):
            break
    if not replays:
        raise errors[0]
    return min(replays, key=differences)


def _unless_misread(loaded: Loaded, work: Callable[[Loaded], Outcome]) -> Outcome:
    """A misread name would slip past a `where`, or make a book of its own that no limit is on."""
    outcome, files = work(loaded), loaded.loading.files
    if not files._in_code_pages:
        return outcome
    words = {
        name: {page: _words(text) for page, text in _texts(data).items()}
        for name, data in files._in_code_pages.items()
    }
    spelt = {"the scenario": _words(json.dumps(resolved(loaded.scenario), ensure_ascii=False))}
    for name, encoding in files.encodings.items():
        spelt[files.shown(name)] = words.get(name, {}).get(encoding, set())
        with suppress(UnicodeError, KeyError):  # An archive's text is not at hand.
            spelt[files.shown(name)] |= _words(files.inputs[name].decode())
    for name, by_page in words.items():
        own = by_page.get(files.encodings[name], set())
        for page, (where, theirs) in product(by_page, spelt.items()):
            if missed := sorted(by_page[page] & theirs - own):
                fault = f"{files.shown(name)} has the '{missed[0]}' of {where} only as {page} text"
                raise InputError(f"{fault}; set its `encoding`")
    return outcome


def _words(text: str) -> set[str]:
    """Those that a code page can garble. A lone letter would match by chance."""
    lines = (line for line in text.splitlines() if not line.isascii())
    found = set(re.findall(r"[\w£€¥]{2,}", " ".join(lines)))
    return {folded(word) for word in found if not word.isascii()}


def _other_readings(loaded: Loaded, is_safe: bool = False) -> Iterator[Loaded]:
    """A scenario that has been run, with its texts in other code pages: all alike, then singly.

    Run each before asking for the next, since it may get as far as further files. A safe reading
    garbles no label of a total, which would then count as a position.
    """
    files, pages, queue = loaded.loading.files, dict[str, list[str]](), list[dict[str, str]]()
    for turn in range(_MOST_READINGS):
        for name in sorted(files._in_code_pages.keys() - pages.keys()):
            texts = _texts(files._in_code_pages[name])
            read = texts.get(files.encodings[name], "")
            totals = list(filter(TOTAL.search, set(re.findall(r"\w+", read)))) if is_safe else []
            pages[name] = [p for p, t in texts.items() if t != read and all(w in t for w in totals)]
        together_or_alone = [list(pages), *([name] for name in pages)]
        for names, page in product(together_or_alone, (*CODE_PAGES, "latin-1")):
            other = files.encodings | {name: page for name in names if page in pages[name]}
            if len(queue) < _MOST_READINGS and other not in (files.encodings, *queue):
                queue.append(other)
        if turn == len(queue):
            return
        files = copy.copy(files)
        files.inputs, files._in_code_pages, files.encodings = {}, {}, dict(queue[turn])
        yield replace(loaded, loading=replace(loaded.loading, files=files))


def _texts(data: bytes) -> dict[str, str]:
    """The text in each code page that has one. Where none has, release 0.1.0 took Latin-1."""
    texts = {}
    for page in CODE_PAGES:
        with suppress(UnicodeError):
            texts[page] = data.decode(page)
    return texts or {"latin-1": data.decode("latin-1")}
