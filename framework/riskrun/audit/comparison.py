"""Compares two scenarios, or two audit packs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from posixpath import normpath

from riskrun.audit.agreement import disagreements
from riskrun.audit.changes import Change, changes
from riskrun.audit.figures import TableChanges, table_changes
from riskrun.audit.layout import RESULT_COLUMNS, Shape
from riskrun.audit.outline import Outline, outline, written_keys
from riskrun.audit.stored import StoredPack
from riskrun.core.errors import listing
from riskrun.core.fields import NotModel
from riskrun.core.registry import Registry
from riskrun.render.flat import RESULTS, Rows, header_of
from riskrun.scenario.method import TOTAL
from riskrun.scenario.model import Scenario

_NOT_MODEL = {
    name
    for name, info in Scenario.model_fields.items()
    if any(isinstance(mark, NotModel) for mark in info.metadata)
}


@dataclass
class Comparison:
    """All that `diff` found."""

    keys: list[Change]
    inputs: list[str]
    model_changed: bool | None
    """None if that cannot be told."""
    versions: tuple[str | None, str | None]
    notes: list[str]
    """What could not be compared, and what differs without being a difference."""
    tables: dict[str, TableChanges] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    """The tables and warnings that only one pack has."""
    faults: list[str] = field(default_factory=list)
    """Where a pack departs from its own manifest or record."""

    @property
    def differs(self) -> bool:
        in_tables = any(t.moves or t.lost_rows or t.new_rows for t in self.tables.values())
        return bool(self.keys or self.inputs or self.others or self.faults or in_tables)


def compare(first: Path, second: Path) -> Comparison:
    packs = {path: StoredPack(path) for path in (first, second) if path.is_dir()}
    documents = {path: written_keys(path) for path in (first, second) if path not in packs}
    orphans = [str(path) for path, (_, whole) in documents.items() if whole is None]
    registry = Registry.installed()
    sides = {path: _outline_of(pack, registry) for path, pack in packs.items()}
    # A file whose parent is missing is most likely of the other side's format.
    known = [*(side.keys for side in sides.values()), *(w or own for own, w in documents.values())]
    format = next((keys["format"] for keys in known if keys.get("format")), 1)
    for path, (own, whole) in documents.items():
        sides[path] = outline(path, own if orphans or whole is None else whole, format, registry)
    found = _compared(sides[first], sides[second], both_packs=not documents)
    found.faults = [fault for pack in packs.values() for fault in faults_of(pack)]
    if orphans:
        found.model_changed = found.model_changed or None
        found.notes.append(
            f"The scenario that {listing(orphans)} extends is not there, so inherited keys were "
            "not compared, and a key that one file leaves out is shown at its default."
        )
    if not documents:
        _compare_records(packs[first], packs[second], found)
    elif packs:
        found.notes.append("Figures are compared only between two packs.")
    return found


def _outline_of(pack: StoredPack, registry: Registry) -> Outline:
    inputs: dict[str, str | None] = {normpath(c.path): c.sha256 for c in pack.index.inputs}
    found = outline(pack.folder, pack.resolved, 1, registry, inputs)
    return replace(found, model_digest=pack.record.scenario.get("model_digest"))


def faults_of(pack: StoredPack) -> Iterator[str]:
    if faults := pack.against_manifest():
        yield f"{pack.folder} does not match its manifest ({listing(faults)}); verify it."
    elif files := dict(disagreements(pack)):
        yield f"{pack.folder} does not agree with its own record ({listing(files)}); verify it."
    elif lacked := [c for c in RESULT_COLUMNS if c not in header_of(pack.record.results)]:
        yield f"{pack.folder} lacks {listing(lacked)} in its results; verify it."


def _compared(old: Outline, new: Outline, both_packs: bool) -> Comparison:
    keys = list(changes(old.keys, new.keys))
    digests_differ = old.model_digest is None or old.model_digest != new.model_digest
    in_model = (change.path[0] not in (*_NOT_MODEL, "extends") for change in keys)
    model_changed = digests_differ and any(in_model)
    notes = list(dict.fromkeys(old.notes + new.notes))
    if digests_differ and not model_changed and old.model_digest and new.model_digest:
        notes.append(
            "`model_digest` differs, but only because a list is in another order that has no "
            "meaning. The random draws may differ."
        )
    inputs = []
    for path in {**old.inputs, **new.inputs}:
        was, now = old.inputs.get(path), new.inputs.get(path)
        if was and now and was != now:
            inputs.append(f"{path} changed: sha256 {was[:12]} -> {now[:12]}")
        elif (path in old.inputs) != (path in new.inputs) and (both_packs or keys):
            other = new if path in old.inputs else old
            twins = [p for p, sha256 in other.inputs.items() if sha256 and sha256 == (was or now)]
            side = "first" if path in old.inputs else "second"
            same = f", with the same content as {twins[0]}" if twins else ""
            inputs.append(f"{path} is only in the {side}{same}")
    versions = old.keys.get("version"), new.keys.get("version")
    return Comparison(keys, inputs, model_changed, versions, notes)


def _compare_records(old: StoredPack, new: StoredPack, found: Comparison) -> None:
    days = [pack.record.scenario.get("as_of") for pack in (old, new)]
    if days[0] != days[1] and not any(change.path == ("as_of",) for change in found.keys):
        found.keys.append(Change(("as_of",), days[0], days[1]))
    for name in (name for name in old.tables if name in new.tables):
        shape = new.index.shapes.get(name, Shape())
        both = old.tables[name], new.tables[name]
        if name == RESULTS:
            both = _without_repeats(*both)
        found.tables[name] = changed = table_changes(*both, shape)
        if columns := changed.lost_columns + changed.new_columns:
            found.notes.append(f"Only one pack's {name} has the columns {listing(columns)}.")
    for one, other, side in ((old, new, "first"), (new, old, "second")):
        tables = [f"the table {name}" for name in one.tables if name not in other.tables]
        shared = set(map(_warning_key, other.record.warnings))
        warnings = [
            f"the warning {warning.get('code')}: {warning.get('message')}"
            for warning in one.record.warnings
            if _warning_key(warning) not in shared
        ]
        found.others += [f"Only the {side} has {what}" for what in (*tables, *warnings)]
    for change in changes(old.record.environment, new.record.environment):
        found.notes.append(f"Environment, {change.key}: {change.before} -> {change.after}")


def _without_repeats(old: Rows, new: Rows) -> tuple[Rows, Rows]:
    """A part that is the whole of its total, in both packs, is not listed beside that total."""
    scopes = {row.get("scope") for row in (*old, *new)} - {TOTAL}

    def kept(rows: Rows) -> Rows:
        totals = [row for row in rows if row.get("scope") == TOTAL]
        return [r for r in rows if r.get("scope") == TOTAL or {**r, "scope": TOTAL} not in totals]

    return (kept(old), kept(new)) if len(scopes) == 1 else (old, new)


def _warning_key(warning: dict[str, str]) -> tuple[str | None, str]:
    """On another night the same warning has other dates and figures, or another folder."""
    return warning.get("code"), re.sub(r"\S*[/\\]|[-+\d.,]+", "", warning.get("message", ""))
