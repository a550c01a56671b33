"""Puts a run's findings together as a record."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from riskrun.core.errors import PluginError
from riskrun.core.scalars import untyped
from riskrun.engine.environment import environment
from riskrun.record.record import Record
from riskrun.record.sections import Section, Table
from riskrun.scenario.digest import digest, model_digest, resolved
from riskrun.scenario.loader import Loaded
from riskrun.scenario.report import Report
from riskrun.scenario.writer import portable


def assemble(
    loaded: Loaded,
    as_of: date | None,
    results: Sequence[Mapping[str, Any]],
    sections: Sequence[tuple[Report | None, Section]],
    warnings: Sequence[tuple[str, str]],
    unused: Sequence[str] = (),
) -> Record:
    scenario, files = loaded.scenario, loaded.loading.files
    tables: dict[str, list[Mapping[str, Any]]] = {}
    shown: list[Section] = []
    by_report: dict[int, tuple[str, list[Table]]] = {}
    for report, section in sections:
        if isinstance(section, Table):
            section = replace(section, rows=[plain(row, report) for row in section.rows])
            by_report.setdefault(id(report), (report.type if report else section.name, []))[
                1
            ].append(section)
            if section.recorded:
                tables.setdefault(section.name, []).extend(section.rows)
        shown.append(section)
    hashes = {str(path): files.sha256(path) for path in files.inputs}
    about = {
        "name": scenario.name,
        "version": scenario.version,
        "digest": digest(scenario, hashes),
        "model_digest": model_digest(scenario),
        "as_of": as_of.isoformat() if as_of else None,
        "overrides": plain(untyped(portable(loaded.overrides, files)), None),
        "resolved": resolved(scenario),
    }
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
    )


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
