"""Makes the files of an audit pack, from which alone its scenario can be loaded again."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass, replace
from importlib import metadata
from typing import Any

import numpy as np

from riskrun.audit.integrity.figures import shapes_of
from riskrun.audit.packs import layout, line_ends
from riskrun.audit.packs.stored import StoredPack
from riskrun.core.errors import InputError, listing
from riskrun.core.files import Files, SealedFiles
from riskrun.core.registry import Registry
from riskrun.engine.environment import code_digest
from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.flat import as_csv, flat_rows, header_of, named_tables
from riskrun.render.headings import headings_of
from riskrun.render.page import as_page
from riskrun.render.text import json_text, safe_names
from riskrun.render.verdict import verdict_of
from riskrun.render.workbook import as_workbook, sheet_names
from riskrun.scenario.digest import resolved
from riskrun.scenario.loader import Loaded, Source, load
from riskrun.scenario.overrides import Layer
from riskrun.scenario.writer import as_yaml, portable
from riskrun.scenario.yaml_reader import read_yaml

_LONGEST_NAME = 80
_DRAWING_LIBRARIES = ("jinja2", "matplotlib", "pillow", "xlsxwriter")
_FROM_PYTHON = "from-python.yaml"


def pack_files(
    record: Record,
    loaded: Loaded,
    scenarios: Mapping[str, bytes],
    previous: StoredPack | None = None,
) -> dict[str, bytes]:
    """Each file's content by its name in the pack."""
    run_files, tables = loaded.loading.files, named_tables(record)
    names = safe_names((f"{table}.csv" for table in tables), _LONGEST_NAME)
    csv_files = {table: f"tables/{name}" for table, name in zip(tables, names, strict=True)}
    reports = drawn_reports(record, loaded, csv_files)
    written, inputs = _copies("scenario", scenarios), _copies("inputs", run_files.inputs)
    contents = {
        layout.RESOLVED: as_yaml(record.scenario["resolved"]).encode(),
        **reports,
        **{copy.file: scenarios[copy.path] for copy in written},
        **{copy.file: run_files.inputs[copy.path] for copy in inputs},
        **{csv_files[name]: as_csv(rows) for name, rows in tables.items()},
    }
    if previous:
        contents |= {layout.PREVIOUS + n: previous.read(n) or b"" for n in previous.for_a_replay}
    first, *later = sealed_overrides(loaded)
    index = layout.Index(
        format=1,
        scenarios=written,
        inputs=inputs,
        encodings=run_files.encodings,
        year=run_files._year,
        line_ends={n: runs for n, text in contents.items() if (runs := line_ends.mixed_runs(text))},
        choices=dict(record._choices),
        overrides=first.text,
        folder=run_files.folder.as_posix(),
        overrides_folder=first.folder,
        later_overrides=later,
        csv_files=csv_files,
        sheets=sheet_names(tables),
        headings={name: headings_of(header_of(flat_rows(rows))) for name, rows in tables.items()},
        shapes=shapes_of(record),
        reports={name: layout.sha256(content) for name, content in reports.items()},
        previous=previous.digest if previous else None,
        verdict=verdict_of(record),
        code=code_digest(loaded),
        drawn_from=drawing_digest(record),
    )
    files = {
        layout.RECORD: _json(record.to_dict()),
        layout.INDEX: _json(index.model_dump()),
        **contents,
    }
    return {**files, layout.MANIFEST: layout.manifest_of(files)}


def drawn_reports(record: Record, loaded: Loaded, csv_files: Mapping[str, str]) -> dict[str, bytes]:
    page = as_page(record, loaded.scenario, csv_files)
    return {layout.PAGE: page.encode(), layout.WORKBOOK: as_workbook(record)}


def drawing_digest(record: Record) -> str:
    """Under the same code and recorded figures, the same digest means the same reports."""
    sections = [
        replace(section, rows=()) if isinstance(section, Table) and section.recorded else section
        for section in record.sections
    ]
    versions = [metadata.version(name) for name in _DRAWING_LIBRARIES]
    return f"sha256:{layout.sha256(json.dumps([sections, versions], default=_fields).encode())}"


def _fields(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return vars(value) if is_dataclass(value) else str(value)


def _copies(folder: str, contents: Mapping[str, bytes]) -> list[layout.Copy]:
    names = safe_names((re.split(r"[/\\]", path)[-1] for path in contents), _LONGEST_NAME)
    return [
        layout.Copy(path=str(path), file=f"{folder}/{name}", sha256=layout.sha256(content))
        for (path, content), name in zip(contents.items(), names, strict=True)
    ]


def _json(value: Any) -> bytes:
    return (json_text(value) + "\n").encode()


def sealed_overrides(loaded: Loaded) -> list[layout.Overrides]:
    files = loaded.loading.files
    return [
        layout.Overrides(text=as_yaml(portable(layer.rooted, files)), folder=layer.folder)
        for layer in loaded.layers
    ]


def sealed_scenarios(source: Source, loaded: Loaded) -> dict[str, bytes]:
    """The main scenario's text by its path, then those that it extends. A mapping becomes YAML."""
    files = loaded.loading.files
    if not isinstance(source, Mapping):
        return dict(files.scenarios)
    plain, wanted, lost = portable(source, files), resolved(loaded.scenario), ["the scenario"]
    overrides = sealed_overrides(loaded)
    # Python's "10" is a number in most keys, but stays text in a key that takes anything.
    for quote_numbers in (True, False):
        text = as_yaml(plain, quote_numbers=quote_numbers).encode()
        scenarios = {_FROM_PYTHON: text, **files.scenarios}
        try:
            again = reloaded(
                _FROM_PYTHON, SealedFiles(scenarios), overrides, loaded.loading.registry
            )
        except InputError:
            continue
        found = resolved(again.scenario)
        if not (lost := [f"`{key}`" for key in wanted if wanted[key] != found[key]]):
            return scenarios
    raise InputError(
        f"{listing(lost)} cannot be written as YAML, so a pack could not be replayed; "
        "give only text, numbers, dates, lists, mappings and tables"
    )


def reloaded(
    scenario: str,
    files: Files,
    sealed: Sequence[layout.Overrides],
    registry: Registry,
    more: Sequence[Layer] = (),
) -> Loaded:
    layers = []
    for each in sealed:
        values, _ = read_yaml(each.text, "the overrides", "")
        if not isinstance(values, Mapping):
            raise InputError("the pack does not say what to run; restore it")
        layers.append(Layer(values, each.folder))
    return load(scenario, registry=registry, files=files, layers=[*layers, *more])
