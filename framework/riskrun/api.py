"""`riskrun.run`: a scenario in, a record out."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskrun.audit.migrations import in_any_code_page
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.approval import parsed_digest, refuse_unexpected
from riskrun.engine.runner import execute
from riskrun.engine.session import Progress
from riskrun.record.record import Record
from riskrun.scenario.loader import Loaded, Source, load
from riskrun.simulation.workers import Workers


def run(
    path_or_mapping: Source,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    expect_model: str | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> Record:
    """Run a scenario, given as the path of a YAML file or as a mapping.

    `overrides` sets dotted keys, as `--set` does. `workers` is the number of threads, and
    `scheduler` the address of a Dask cluster; neither changes a figure. `out` is a folder for the
    audit pack. `expect_model` is the `model_digest` or the `control_digest` that the run must have.
    `registry` replaces the installed plugins. Bad input raises `InputError`.
    """
    expected = None if expect_model is None else parsed_digest(expect_model)
    loaded = load(path_or_mapping, overrides, registry=registry)

    def executed(reading: Loaded) -> tuple[Record, Loaded]:
        pool = start_workers(workers, scheduler)
        record = execute(reading, pool, progress, expect_model=expected)
        # A plugin that ignores its `check` may have brought in more than was approved.
        refuse_unexpected(record.scenario, expected)
        return record, reading

    if out is None:
        return in_any_code_page(loaded, executed)[0]
    from riskrun.audit import destination, layout, pack

    destination.check_destination(out)
    scenarios = pack.sealed_scenarios(path_or_mapping, loaded)
    record, loaded = in_any_code_page(loaded, executed)
    files = pack.pack_files(record, loaded, scenarios)
    destination.write_folder(out, files)
    return replace(record, pack_digest=layout.pack_digest(files[layout.MANIFEST]))


def start_workers(count: int | None, scheduler: str | None) -> Workers:
    if count is not None and count < 1:
        raise InputError(f"`workers` cannot be {count}; ask for 1 or more")
    if scheduler is None:
        return Workers(count)
    from riskrun.simulation.cluster import Cluster

    return Cluster(scheduler, count)
