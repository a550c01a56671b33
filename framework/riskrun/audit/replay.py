"""Runs a pack's scenario again, from the pack alone."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from riskrun.audit import migrations
from riskrun.audit.integrity.figures import (
    ROUNDING,
    TableChanges,
    rounding_elsewhere,
    shapes_of,
    table_changes,
)
from riskrun.audit.packs.layout import Overrides, mapping
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.sealing import reloaded
from riskrun.core.errors import InputError
from riskrun.core.files import Files, SealedFiles
from riskrun.core.registry import Registry
from riskrun.engine.choices import Choices
from riskrun.engine.environment import code_digest
from riskrun.engine.predecessor import Predecessor
from riskrun.engine.runner import execute
from riskrun.engine.session import Progress
from riskrun.record.record import Record
from riskrun.record.sections import Table
from riskrun.render.flat import RESULTS, Rows, named_tables
from riskrun.scenario.loader import Loaded
from riskrun.scenario.overrides import Layer
from riskrun.simulation.workers import Workers

_OTHER_SEEDS = 3


@dataclass(frozen=True)
class Replay:
    loaded: Loaded
    record: Record
    rerun: Callable[[Loaded], Record]
    changes: dict[str, TableChanges]
    """From the pack's tables to the replay's, for those that both have."""
    environment: list[tuple[str, Any, Any]]
    """What is not as in the run: its name, and what it was and is."""
    is_overruled: bool
    """Whether `auto` would choose otherwise this time, so that a recorded choice was put back."""
    is_pinned: bool
    """Whether that took naming a row's sampler, which can give warnings that `auto` does not."""

    @property
    def tables(self) -> dict[str, Rows]:
        return named_tables(self.record)

    def differences(self) -> int:
        return sum(changes.beyond_rounding for changes in self.changes.values())

    def on_other_seeds(self) -> list[dict[str, Rows]]:
        scenario, found = self.loaded.scenario, []
        for step in range(1, _OTHER_SEEDS + 1):
            with suppress(InputError):  # A refusal can depend on the draws.
                record = self.rerun(self.loaded.varied({"seed": scenario.seed + step}))
                found.append(named_tables(record))
        return found


def missing_plugins(pack: StoredPack, registry: Registry) -> Iterator[str]:
    """A sentence on each plugin that the run used and that is not here."""
    present = {entry.package for entry in registry.entries()}
    for name, version in mapping(pack.record.environment.get("plugins")).items():
        if name not in present:
            reason = registry.failures.get(name)
            fault = f"failed to load ({reason}); mend" if reason else "is not installed; install"
            yield f"the run used the plugin {name} {version}, which {fault} it"


def sealed_scenario(
    pack: StoredPack, registry: Registry, files: Files | None = None, more: Sequence[Layer] = ()
) -> Loaded:
    """A run from the pack gives `more` overrides, and `files` that can read what those name."""
    index = pack.index
    scenarios, inputs = pack.contents(index.scenarios), pack.contents(index.inputs)
    if not scenarios or len(scenarios) < len(index.scenarios):
        raise InputError("a scenario is missing; restore it")
    files = files or SealedFiles({**inputs, **scenarios}, index.folder)
    sealed = [
        Overrides(text=index.overrides, folder=index.overrides_folder),
        *index.later_overrides,
    ]
    loaded = reloaded(next(iter(scenarios)), files, sealed, registry, more)
    files.encodings.update(index.encodings or {})
    files._year = index.year or migrations.likely_year(pack.record, loaded)
    return loaded


def replay(
    pack: StoredPack,
    workers: Callable[[], Workers],
    progress: Progress | None,
    previous: Predecessor | None,
    loaded: Loaded,
) -> Replay:
    recorded = _sampled_rows(pack.tables)
    run = partial(execute, progress=progress, previous=previous)

    def as_recorded(other: Loaded) -> Record:
        return run(other, workers(), recorded=recorded, choices=Choices(pack.index.choices))

    choices = Choices(pack.index.choices)
    record = run(loaded, workers(), recorded=(), choices=choices)
    # A pack of release 0.1.0, or a plugin's method, has its choices in its rows alone.
    is_pinned = not _samplers(recorded) <= _samplers(_sampled_rows(named_tables(record)))
    if is_pinned:
        record = as_recorded(loaded)
    tables, shapes = named_tables(record), shapes_of(record)
    was, now = (
        _flat(pack.record.environment, pack.index.code),
        _flat(record.environment, code_digest(loaded)),
    )
    environment = [(key, was[key], now.get(key)) for key in was if was[key] != now.get(key)]
    rounding = rounding_elsewhere(record.results) if environment else ROUNDING
    changes = {
        name: table_changes(rows, tables[name], shapes[name], rounding)
        for name, rows in pack.tables.items()
        if name in tables
    }
    is_overruled = is_pinned or bool(choices.overruled)
    return Replay(loaded, record, as_recorded, changes, environment, is_overruled, is_pinned)


def _flat(environment: Mapping[str, Any], code: str) -> dict[str, Any]:
    versions = mapping(environment.get("plugins")).items()
    named = {f"plugin {name}": version for name, version in versions if name != "riskrun"}
    others = {key: value for key, value in environment.items() if key != "plugins"}
    return {**others, **named, "source code": code[:19]}


def _sampled_rows(tables: Mapping[str, Rows]) -> Rows:
    """The simulated results, and those of variants. Rows that contradict each other are no use."""
    rows = [
        row
        for name, table in tables.items()
        for row in table
        if "sampler" in row and (name == RESULTS or "variant" in row)
    ]
    counts = Counter(simulation for simulation, _ in _samplers(rows))
    return [row for row in rows if counts[_simulation(row)] == 1]


def _samplers(rows: Rows) -> set[tuple[str, str]]:
    return {(_simulation(row), str(row["sampler"])) for row in rows}


def _simulation(row: Mapping[str, Any]) -> str:
    return repr([row.get(key) for key in ("variant", "label", "horizon")])


def with_stored_facts(record: Record, pack: StoredPack) -> Record:
    """The replay's record as the first run had it: with its environment, warnings and times."""
    tables, taken, sections = pack.record.tables, dict.fromkeys(record.tables, 0), []
    for section in record.sections:
        if isinstance(section, Table) and section.recorded:
            start = taken[section.name]
            taken[section.name] += len(section.rows)
            section = replace(section, rows=tables[section.name][start : taken[section.name]])
        sections.append(section)
    return replace(
        record,
        environment=pack.record.environment,
        warnings=pack.record.warnings,
        stamp=pack.record.stamp,
        tables={name: tables[name] for name in record.tables},
        sections=sections,
    )
