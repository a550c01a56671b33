"""What an audit pack holds, and where. Every later release must go on reading this."""

import hashlib
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel

from riskrun.render.verdict import Line
from riskrun.tables.formats.encoding import Detected

MANIFEST = "manifest.sha256"
SIGNATURE = "manifest.sha256.sig"
SEAL = (MANIFEST, SIGNATURE)
"""The files that the manifest cannot list."""
RECORD = "record.json"
MARKS = (MANIFEST, RECORD)
"""A folder with either is taken for a pack, if only a damaged one."""
INDEX = "pack.json"
RESOLVED = "resolved.yaml"
PAGE = "report.html"
WORKBOOK = "report.xlsx"
PREVIOUS = "previous/"
"""The folder for what replays the previous pack."""

RESULT_KEYS = ("label", "method", "scope", "horizon", "confidence")
RESULT_COLUMNS = (*RESULT_KEYS, "var", "var_se", "es", "es_se", "paths")
"""What every row of `results` has in format 1."""
FIXED_COLUMNS = (*RESULT_COLUMNS, "sampler", "var_pct", "es_pct")
"""With those that it has wherever they apply. No later release can have added one of them."""


class Copy(BaseModel):
    """A scenario or an input: its path in the run, and its file in the pack."""

    path: str
    file: str
    sha256: str


class Shape(BaseModel):
    """How two runs' copies of a table are compared."""

    keys: list[str] = []
    """The columns that say which row it is."""
    varying: list[str] = []
    """The columns that no replay reproduces, such as a time."""
    amounts: list[str] | None = None
    """The columns of which a percentage may mean something. Release 0.1.0 did not say."""
    measures: list[tuple[int, str]] = []
    """The cells that hold a VaR or an ES of the run's own day, by row and column."""


class Overrides(BaseModel):
    """Those that were given when a pack was run again."""

    text: str
    folder: str


class Index(BaseModel):
    """`pack.json`: what a replay needs besides the record."""

    format: Literal[1]
    scenarios: list[Copy]
    """The main file, then those that it extends."""
    inputs: list[Copy]
    encodings: dict[str, Detected] | None = None
    """That of each text for which the scenario names none. Release 0.1.0 recorded none."""
    year: int | None = None
    """That of the run, if it read two-digit years, which are never after it."""
    line_ends: dict[str, list[int]] = {}
    """For each text that mixes them, the lengths of its runs of LF and of CRLF, in turn."""
    choices: dict[str, str] = {}
    """What the run chose by itself, such as a sampler, by the occasion."""
    overrides: str
    """As YAML, which keeps each value as it was typed."""
    folder: str
    """Where the scenario was. Messages name files from there; nothing is read from it."""
    overrides_folder: str
    later_overrides: list[Overrides] = []
    csv_files: dict[str, str]
    sheets: dict[str, str]
    headings: dict[str, dict[str, str]] = {}
    """The workbook's, by the table and the column. Release 0.1.0 had the columns' own names."""
    shapes: dict[str, Shape]
    reports: dict[str, str]
    """The hashes of the page and the workbook."""
    previous: str | None = None
    """The digest of the previous pack, if the run was given one."""
    verdict: list[Line] | None = None
    """What the page and the workbook open with. Release 0.1.0 had none."""
    code: str
    """The digest of the source that ran."""
    drawn_from: str
    """The digest of what the page and the workbook were drawn from, and with."""


class StoredRecord(BaseModel):
    """`record.json`."""

    format: Literal[1]
    scenario: dict[str, Any]
    inputs: list[dict[str, str]]
    environment: dict[str, Any]
    results: list[dict[str, Any]]
    tables: dict[str, list[dict[str, Any]]]
    warnings: list[dict[str, str]]
    stamp: dict[str, Any] | None = None


def mapping(value: Any) -> dict[str, Any]:
    """What should be a mapping in a record that may be forged."""
    return value if isinstance(value, dict) else {}


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def manifest_of(files: Mapping[str, bytes]) -> bytes:
    """In the form that `sha256sum -c` reads."""
    return "".join(f"{sha256(files[name])}  {name}\n" for name in sorted(files)).encode()


def pack_digest(manifest: bytes) -> str:
    return f"sha256:{sha256(manifest)}"
