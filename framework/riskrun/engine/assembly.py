"""Puts a run's findings together as a record."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any, get_args

import numpy as np

from riskrun.core.errors import PluginError
from riskrun.core.scalars import untyped
from riskrun.engine.approval import approval_digests
from riskrun.engine.environment import environment
from riskrun.engine.warning_rules import WarningRules
from riskrun.record.headline import Chapter, Headline, Status
from riskrun.record.record import Record
from riskrun.record.sections import Section, Table
from riskrun.scenario.digest import digest, resolved
from riskrun.scenario.loader import Loaded
from riskrun.scenario.report import Report
from riskrun.scenario.writer import portable


def assemble(
    loaded: Loaded,
    as_of: date | None,
    results: Sequence[Mapping[str, Any]],
    sections: Sequence[tuple[Report | None, Section | Headline]],
    warnings: Sequence[tuple[str, str]],
    unused: Sequence[str] = (),
) -> Record:
    scenario, files = loaded.scenario, loaded.loading.files
    tables: dict[str, list[Mapping[str, Any]]] = {}
    shown: list[Section] = []
    by_report: dict[int, tuple[str, list[Table]]] = {}
    for report, section in sections:
        if isinstance(section, Headline):
            continue
        if isinstance(section, Table):
            section = replace(section, rows=[plain(row, report) for row in section.rows])
            name = report.type if report else section.name
            by_report.setdefault(id(report), (name, []))[1].append(section)
            if section.recorded:
                tables.setdefault(section.name, []).extend(section.rows)
        shown.append(section)
    hashes = {str(path): files.sha256(path) for path in files.inputs}
    about = {
        "name": scenario.name,
        "version": scenario.version,
        "digest": digest(loaded),
        **approval_digests(loaded),
        "as_of": as_of.isoformat() if as_of else None,
        "overrides": plain(untyped(portable(loaded.overrides, files)), None),
        "resolved": resolved(scenario),
    }
    rules = WarningRules(loaded)
    return Record(
        scenario=about,
        inputs=[{"path": path, "sha256": sha256} for path, sha256 in hashes.items()],
        environment=environment(loaded),
        results=[plain(row, None) for row in results],
        tables=tables,
        warnings=[{"code": code, "message": message} for code, message in warnings],
        sections=shown,
        unused=unused,
        _reports=list(by_report.values()),
        _chapters=list(_chapters(sections)),
        _grave_codes=rules.grave,
        _unmeasured_codes=rules.unmeasured,
    )


def _chapters(given: Sequence[tuple[Report | None, Section | Headline]]) -> Iterator[Chapter]:
    start = 0
    for _, group in groupby(given, lambda pair: id(pair[0])):
        (report, *_), parts = zip(*group, strict=True)
        headlines = [_checked(part, report) for part in parts if isinstance(part, Headline)]
        end = start + len(parts) - len(headlines)
        yield Chapter(report.type if report else parts[0].name, range(start, end), headlines)
        start = end


def _checked(line: Headline, report: Report | None) -> Headline:
    if line.status not in (None, *get_args(Status)):
        raise PluginError(f"gave a headline the status '{line.status}'", report)
    value, error = (plain(figure, report) for figure in (line.value, line.error))
    if not all(figure is None or type(figure) in (int, float) for figure in (value, error)):
        raise PluginError(f"gave the headline '{line.name}' a figure that is no number", report)
    return replace(line, value=value, error=error)


def plain(value: Any, report: Report | None) -> Any:
    """The value as strict JSON. NaN from a report is its fault: a missing figure is None."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int) or type(value) is str:
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            raise PluginError(f"put {value} into a table", report)
        return value + 0.0  # Turns -0.0 into 0.0.
    if isinstance(value, Mapping):
        return {str(key): plain(item, report) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, report) for item in value]
    return str(value) if isinstance(value, str | date) else f"<{type(value).__name__}>"
