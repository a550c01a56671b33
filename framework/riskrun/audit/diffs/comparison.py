"""Compares two scenarios, two audit packs, or one of each."""

import os
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TypeAlias

from riskrun.audit.diffs.causes import parameter_causes, plugin_causes, unseen_model_tables
from riskrun.audit.diffs.changes import Change, Role, changes
from riskrun.audit.diffs.comparison_text import Comparison
from riskrun.audit.diffs.coverage import hold_to_digests
from riskrun.audit.diffs.materiality import Materiality, comparable, parsed_threshold
from riskrun.audit.diffs.outline import Outline, outline, written_keys
from riskrun.audit.diffs.restatements import restatements
from riskrun.audit.diffs.revisions import RevisionFiles
from riskrun.audit.diffs.sides import Finished, Written, side_of
from riskrun.audit.diffs.trades import trades
from riskrun.audit.integrity.figures import table_changes, with_fewest_keys
from riskrun.audit.integrity.findings import warning_text
from riskrun.audit.packs.layout import mapping, sha256
from riskrun.core.errors import InputError, listing
from riskrun.core.registry import Registry
from riskrun.engine.plugin_source import without_sources
from riskrun.engine.session import Progress
from riskrun.render.flat import RESULTS
from riskrun.scenario.loader import load
from riskrun.scenario.parameters import content_hash
from riskrun.simulation.workers import Workers

Side: TypeAlias = Written | Finished


def compare(
    first: str | os.PathLike[str],
    second: str | os.PathLike[str],
    run: bool,
    material: str | float | None,
    registry: Registry,
    workers: Callable[[], Workers],
    progress: Progress | None,
) -> Comparison:
    threshold = None if material is None else parsed_threshold(material)
    with ExitStack() as stack:
        given = [side_of(os.fspath(spelt), registry, stack) for spelt in (first, second)]
        written = [side for side in given if isinstance(side, Written)]
        if written and threshold is not None and not run:
            fault = f"`--material` judges figures, and {written[0].label} has none yet"
            raise InputError(f"{fault}; add `--run`")
        for side in written if run else ():  # A slip in the second should not wait for the first.
            load(side.file, registry=registry, files=side.files)
        old, new = (
            Finished.of_run(side, registry, workers, progress)
            if run and isinstance(side, Written)
            else side
            for side in given
        )
        found = _compared(old, new, registry)
        found.notes += [note for side in written for note in side.notes()]
        if isinstance(old, Finished) and isinstance(new, Finished):
            _note_other_plugins((old, new), found, threshold)
            _compare_data(old, new, found)
            _compare_figures(old, new, found, threshold)
        elif len(written) == 1:
            found.notes.append("Figures are compared only between two packs, or with `--run`.")
    return found


def _compared(first: Side, second: Side, registry: Registry) -> Comparison:
    (old, new), orphans = _outlines((first, second), registry)
    found = Comparison(
        sides=(first.label, second.label),
        versions=(old.keys.get("version"), new.keys.get("version")),
        keys=list(changes(old.keys, new.keys)),
        causes=list(parameter_causes(old, new)),
        inputs=[],
        notes=list(dict.fromkeys(old.notes + new.notes)),
    )
    runs = [side for side in (first, second) if isinstance(side, Finished)]
    found.faults = [fault for side in runs for fault in side.faults]
    in_git = any(isinstance(side.files, RevisionFiles) for side in (first, second))
    found.inputs = list(_input_changes(old, new, in_git))
    if len(runs) == 2:
        found.inputs += _lone_inputs(old, new, ())
    elif found.keys:  # Only a run knows of a file that no key names, such as a calendar.
        found.inputs += _lone_inputs(old, new, {*old.unexplained, *new.unexplained})
    if all("control_digest" in side.about for side in runs):
        found.causes += plugin_causes(first.plugins, second.plugins, are_in_use=len(runs) == 2)
    hold_to_digests(found, old, new, [side.digests for side in runs])
    if orphans:
        found.unseen = "the scenario that is extended"
        found.notes.append(
            f"The scenario that {listing(orphans)} extends is not there, so inherited keys were "
            "not compared, and a key that one file leaves out is shown at its default."
        )
    elif len(runs) < 2 and (unseen := unseen_model_tables(old, new)):
        found.unseen = listing(dict.fromkeys(unseen))
    return found


def _note_other_plugins(
    runs: Sequence[Finished], found: Comparison, material: float | None
) -> None:
    for run in runs:
        if run.replaced_plugins:
            plugins = listing(run.replaced_plugins)
            fault = (
                f"{run.label} ran with the installed {plugins}, and its revision has other source"
            )
            if material is not None:
                remedy = "give a pack that was made with that source in its place"
                raise InputError(f"{fault}, so `--material` cannot judge the change; {remedy}")
            found.notes.append(f"{fault}. The figures do not show what that does.")


def _outlines(sides: tuple[Side, Side], registry: Registry) -> tuple[list[Outline], list[str]]:
    """With the labels of those whose parent is missing."""
    documents = [
        written_keys(side.files, side.file, must_be_whole=isinstance(side.files, RevisionFiles))
        if isinstance(side, Written)
        else (resolved := mapping(side.about.get("resolved")), resolved)
        for side in sides
    ]
    orphans = [s.label for s, (_, whole) in zip(sides, documents, strict=True) if whole is None]
    # A file whose parent is missing is most likely of the other side's format.
    known = (whole or own for own, whole in documents)
    format = next((keys["format"] for keys in known if keys.get("format")), 1)
    outlines = []
    for side, (own, whole) in zip(sides, documents, strict=True):
        document = own if orphans or whole is None else whole
        read = side.inputs if isinstance(side, Finished) else None
        outlines.append(outline(side.label, document, format, registry, side.files, read))
    return outlines, orphans


def _hashes(side: Outline) -> dict[str, str]:
    return {path: sha256(content) for path, content in side.inputs.items() if content is not None}


def _input_changes(old: Outline, new: Outline, in_git: bool) -> Iterator[str]:
    was, now = _hashes(old), _hashes(new)
    for path in (path for path in was if now.get(path, was[path]) != was[path]):
        # Git keeps a text with other line endings than it checks out.
        if not in_git or len({content_hash(s.inputs[path] or b"") for s in (old, new)}) > 1:
            yield f"{path} changed: sha256 {was[path][:12]} -> {now[path][:12]}"


def _lone_inputs(old: Outline, new: Outline, ignored: Container[str]) -> Iterator[str]:
    for one, other, side in ((old, new, "first"), (new, old, "second")):
        for path, content in one.inputs.items():
            if path not in other.inputs and path not in ignored:
                twins = [name for name, held in other.inputs.items() if held and held == content]
                same = f", with the same content as {twins[0]}" if twins else ""
                yield f"{path} is only in the {side}{same}"


def _compare_data(old: Finished, new: Finished, found: Comparison) -> None:
    days = [side.about.get("as_of") for side in (old, new)]
    if days[0] != days[1] and not any(change.path == ("as_of",) for change in found.keys):
        found.keys.append(Change(("as_of",), days[0], days[1], Role.NIGHTLY))
    if not (found.keys or found.inputs):
        return
    try:
        was, now = old.held(), new.held()
    except InputError as error:
        reason = error.problems[0].message.split(";")[0]
        found.notes.append(f"The positions and the histories were not compared ({reason}).")
        return
    in_benchmark = trades(was.benchmark, now.benchmark)
    found.trades = trades(was.positions, now.positions)
    found.trades += [replace(trade, name=f"benchmark {trade.name}") for trade in in_benchmark]
    until = min(filter(None, (was.as_of, now.as_of)), default=None)
    found.restated = restatements(was.readings, now.readings, until)


def _compare_figures(
    old: Finished, new: Finished, found: Comparison, threshold: float | None
) -> None:
    found.shapes = {name: new.shape(name) for name in new.tables}
    for name in filter(new.tables.__contains__, old.tables):
        both = old.tables[name], new.tables[name]
        if name == RESULTS:
            changed = table_changes(*comparable(*both), new.shape(name))
        else:
            changed = table_changes(*both, with_fewest_keys(new.shape(name), *both))
        found.figures[name] = changed
        if columns := changed.lost_columns + changed.new_columns:
            found.notes.append(f"Only one side's {name} has the columns {listing(columns)}.")
    if threshold is not None:
        if units := [c.key for c in found.keys if c.path in (("currency",), ("period",))]:
            fault = f"the two differ in `{units[0]}`, so their figures are not alike"
            raise InputError(f"{fault}; compare them without `--material`")
        found.materiality = Materiality.of(found.figures, (old, new), threshold)
    for one, other, side in ((old, new, "first"), (new, old, "second")):
        tables = [f"the table {name}" for name in one.tables if name not in other.tables]
        shared = set(map(_warning_key, other.warnings))
        warnings = [
            warning_text(warning) for warning in one.warnings if _warning_key(warning) not in shared
        ]
        found.others += [f"Only the {side} has {what}" for what in (*tables, *warnings)]
    for change in changes(without_sources(old.environment), without_sources(new.environment)):
        found.notes.append(f"Environment, {change.key}: {change.before} -> {change.after}")


def _warning_key(warning: Mapping[str, str]) -> tuple[str | None, str]:
    """On another night the same warning has other dates and figures, or a folder or revision."""
    varying = r"\S*[/\\]|\S*:(?=\S)|[-+\d.,]+"
    return warning.get("code"), re.sub(varying, "", warning.get("message", ""))
