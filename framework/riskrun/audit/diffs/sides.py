"""What `diff` is given: a scenario or a pack, on disk or at a revision, and what its run found."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from riskrun.audit.diffs.restatements import NotingTables, Reading
from riskrun.audit.diffs.revisions import Revision, RevisionFiles, at_revision
from riskrun.audit.integrity.figures import shapes_of
from riskrun.audit.integrity.opening import faults_of, opened_pack
from riskrun.audit.migrations import in_any_code_page
from riskrun.audit.packs.layout import MARKS, Shape
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.replay import sealed_scenario
from riskrun.core.errors import InputError, listing
from riskrun.core.files import Files, SealedFiles
from riskrun.core.registry import Registry
from riskrun.core.scratch import scratch_file
from riskrun.engine.plugin_source import installed_files, recorded_sources, source_hash
from riskrun.engine.run import Run
from riskrun.engine.runner import execute
from riskrun.engine.session import Progress, Session
from riskrun.market.position import Position
from riskrun.render.flat import Rows, named_tables
from riskrun.scenario.loader import Loaded, load, names_pack
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids


@dataclass(frozen=True)
class Written:
    """A scenario that has not been run."""

    label: str
    files: Files
    file: str
    plugins: Mapping[str, str]
    """The hash of each installed plugin's source, as a revision has it if it keeps it."""

    def notes(self) -> Iterator[str]:
        if isinstance(self.files, RevisionFiles) and self.files.from_disk:
            paths = listing(map(self.files.shown, self.files.from_disk))
            yield f"{self.label}: git does not keep {paths}, so today's copy was read."


@dataclass(frozen=True)
class Held:
    """What a run held, and the series that it had."""

    positions: Sequence[Position]
    benchmark: Sequence[Position]
    readings: Sequence[Reading]
    as_of: date | None


@dataclass(frozen=True)
class Finished:
    """A run that a pack has recorded, or that has just been made."""

    label: str
    files: Files
    inputs: list[str]
    about: Mapping[str, Any]
    """The record's `scenario`."""
    environment: Mapping[str, Any]
    tables: Mapping[str, Rows]
    shapes: Mapping[str, Shape]
    warnings: Sequence[Mapping[str, str]]
    faults: Sequence[str]
    """Where a pack departs from its own manifest or record."""
    loaded: Callable[[], Loaded]
    plugins: Mapping[str, str]
    """As for a scenario, but only those in use."""

    @classmethod
    def of_pack(cls, label: str, pack: StoredPack, registry: Registry) -> "Finished":
        record, index = pack.record, pack.index
        return cls(
            label,
            SealedFiles(pack.contents(index.inputs)),
            [copy.path for copy in index.inputs],
            record.scenario,
            record.environment,
            pack.tables,
            index.shapes,
            record.warnings,
            list(faults_of(pack)),
            partial(sealed_scenario, pack, registry),
            recorded_sources(record.environment),
        )

    @classmethod
    def of_run(
        cls,
        side: Written,
        registry: Registry,
        workers: Callable[[], Workers],
        progress: Progress | None,
    ) -> "Finished":
        record, loaded = in_any_code_page(
            load(side.file, registry=registry, files=side.files),
            lambda reading: (execute(reading, workers(), progress), reading),
        )
        files = loaded.loading.files
        return cls(
            side.label,
            files,
            list(files.inputs),
            record.scenario,
            record.environment,
            named_tables(record),
            shapes_of(record),
            record.warnings,
            (),
            lambda: loaded,
            {
                package: side.plugins.get(package, ran)
                for package, ran in recorded_sources(record.environment).items()
            },
        )

    @property
    def replaced_plugins(self) -> list[str]:
        """Those of a revision, in whose place other installed source ran."""
        ran = recorded_sources(self.environment)
        return [package for package in ran if ran[package] != self.plugins[package]]

    @property
    def digests(self) -> dict[str, Any]:
        """Those of an approval that are its own."""
        keys = ["model_digest"] if self.replaced_plugins else ["model_digest", "control_digest"]
        return {key: self.about.get(key) for key in keys}

    def shape(self, table: str) -> Shape:
        return self.shapes.get(table, Shape())

    def held(self) -> Held:
        """Reads the run's data again, and simulates nothing."""
        return in_any_code_page(self.loaded(), _held)


def _held(loaded: Loaded) -> Held:
    run = Run(loaded, Session(Grids(loaded.loading.files), Workers(1)))
    run.tables = tables = NotingTables(run.tables)
    with run.placing_errors():
        _ = run.cells  # An event source or an index of inflation has a history too.
        if not run.scenario.has_market:
            return Held((), (), tables.readings(), run.scenario.as_of)
        as_of, both = run.market.as_of, run._positions
        return Held(both.held.all, both.benchmark.all, tables.readings(), as_of)


def side_of(spelt: str, registry: Registry, stack: ExitStack) -> Written | Finished:
    """A zipped pack stays open as long as the stack."""
    if found := at_revision(spelt):
        revision, path = found
        label = revision.shown(path)
        if revision.under(path) and not any(revision.has(path / name) for name in MARKS):
            raise InputError(f"{label} is a folder, and no audit pack; name a scenario or a pack")
        if revision.under(path) or path.suffix.lower() == ".zip":
            return Finished.of_pack(label, stack.enter_context(_pack_at(revision, path)), registry)
        files = RevisionFiles(revision, path.parent)
        return Written(label, files, path.name, _plugins(registry, revision))
    path = Path(spelt)
    if names_pack(path):
        return Finished.of_pack(str(path), stack.enter_context(opened_pack(path)), registry)
    return Written(str(path), Files(path.parent), path.name, _plugins(registry))


def _plugins(registry: Registry, revision: Revision | None = None) -> dict[str, str]:
    hashes = {}
    for package, files in installed_files(registry).items():
        contents = revision.contents_of(files) if revision else None
        hashes[package] = source_hash(contents or {n: f.read_bytes() for n, f in files.items()})
    return hashes


@contextmanager
def _pack_at(revision: Revision, path: Path) -> Iterator[StoredPack]:
    if entries := revision.entries(path):
        yield StoredPack(Path(revision.shown(path)), entries)
        return
    zipped = revision.read(revision.followed(path))
    with scratch_file(path.name, zipped) as copy, opened_pack(copy) as pack:
        yield pack
