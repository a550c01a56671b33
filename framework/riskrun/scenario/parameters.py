"""Tells a run's parameters, whose content an approval covers, from the data of each night.

A table is nightly data if its field is marked so, or if it is only ever read as a history, a
register or positions. Every other table or file holds parameters.
"""

import hashlib
import json
import posixpath
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from os import PathLike, fspath
from typing import Any, TypeAlias

from riskrun.core.component import Settings
from riskrun.core.errors import InputError, KeyPath
from riskrun.core.fields import DataPath, Nightly, NotModel
from riskrun.core.files import (
    Files,
    Part,
    SealedFiles,
    matching,
    memory_path,
    reading_ahead,
    reading_nothing_new,
    timed_path,
)
from riskrun.core.memory_tables import as_csv, is_table
from riskrun.tables.formats.content import Opener
from riskrun.tables.grids import sheet_called
from riskrun.tables.source import TableFile, TableSource

Data: TypeAlias = TableSource | DataPath
Parts: TypeAlias = Iterable[tuple[KeyPath, Settings]]

_SCALARS = frozenset({type(None), str, int, float, bool})


@cache
def nightly_fields(model: type[Settings]) -> frozenset[str]:
    marks = Nightly(), NotModel()
    fields = model.model_fields.items()
    return frozenset(name for name, info in fields if any(mark in info.metadata for mark in marks))


def named_data(parts: Parts) -> Iterator[tuple[KeyPath, Data, bool]]:
    """Each table or file that a scenario names, with its key and whether it is marked nightly."""
    for path, part in parts:
        model = type(part)
        for name, value in vars(part).items():
            # First, since nearly every value of a large scenario is a scalar.
            if type(value) in _SCALARS:
                continue
            if isinstance(part, TableSource) and isinstance(value, DataPath):
                continue  # A table's own path is judged with the table.
            for data in leaves(value):
                if isinstance(data, TableSource | DataPath):
                    key = model.model_fields[name].alias or name
                    yield (*path, key), data, name in nightly_fields(model)


def leaves(value: Any) -> Iterator[Any]:
    """What a field holds, at any depth of its lists and mappings."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from leaves(item)
    else:
        yield value


def read_parameters(parts: Parts, files: Files) -> None:
    """After a run's checks, read the parameters that it has not asked for yet.

    The digests are then the same before the work as after it.
    """
    for _, data, is_marked in named_data(parts):
        if is_marked:
            continue
        # Any fault is for the component that needs the table to meet, and it may need none.
        with reading_ahead(files), suppress(Exception):
            part = _part(data, files)
            if not files._is_nightly.setdefault(part, False):
                files.read(part.path)


def content(data: Data, files: Files) -> list[str]:
    """The hashes of what a table or file holds, unless the run has found it to be nightly data."""
    part = _known_part(data, files)
    return [] if part is None or files._is_nightly.get(part) else _hashes(part, files)


def all_content(parts: Parts, files: Files) -> list[str]:
    """The same for every input, also one that only a variant or a plugin's own code names."""
    marked = [_known_part(data, files) for _, data, is_marked in named_data(parts) if is_marked]
    is_nightly = files._is_nightly | dict.fromkeys(filter(None, marked), True)
    paths = [path for part in is_nightly for path in (part.path, timed_path(part.path))]
    known = {name for path in paths for name in matching(path, files.inputs).values()}
    fixed = [part for part in is_nightly if not is_nightly[part]]
    fixed += [Part(name) for name in files.inputs if name not in known]
    return sorted({each for part in fixed for each in _hashes(part, files)})


def without_nightly_paths(value: Any, files: Files) -> Any:
    """A variant's changes, with an empty path for each file that was read only as nightly data."""
    if isinstance(value, Mapping):
        return {key: without_nightly_paths(item, files) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nightly_paths(item, files) for item in value]
    if isinstance(value, str | PathLike):
        path = posixpath.join(getattr(value, "folder", ""), fspath(value))
    elif is_table(value):
        path = memory_path(as_csv(value))
    else:
        return value
    uses = [is_nightly for part, is_nightly in files._is_nightly.items() if part.path == path]
    return "" if uses and all(uses) else value


def _part(data: Data, files: Files) -> Part:
    return data.stored(files).part if isinstance(data, TableSource) else Part(str(data))


def _known_part(data: Data, files: Files) -> Part | None:
    """None for a plugin's table that was never fetched."""
    with reading_nothing_new(files), reading_ahead(files), suppress(InputError):
        return _part(data, files)
    return None


def _hashes(part: Part, files: Files) -> list[str]:
    found = sorted(matching(part.path, files.inputs).items())
    return [series + content_hash(files.inputs[name], part.sheet) for series, name in found]


def content_hash(data: bytes, sheet: str | None = None) -> str:
    """It ignores line endings, which git changes. Of a workbook it takes only a named sheet."""
    if sheet is not None:
        with suppress(InputError):
            sheets = Opener(SealedFiles({"": data}), TableFile("", sheet)).sheets()
            if (grid := sheet_called(sheets, sheet)) is not None:
                data = json.dumps([cells for _, cells in grid.rows()]).encode()
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()
