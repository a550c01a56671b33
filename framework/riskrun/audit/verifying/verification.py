"""Verifies an audit pack: its files, and every figure against a replay."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from riskrun.audit import migrations
from riskrun.audit.integrity.agreement import disagreements
from riskrun.audit.integrity.figures import is_same, shapes_of
from riskrun.audit.integrity.page_agreement import view_faults
from riskrun.audit.nights.previous import Previous
from riskrun.audit.packs import layout
from riskrun.audit.packs.stored import CHANGED, DamagedPack, StoredPack
from riskrun.audit.replay import Replay, missing_plugins, replay, sealed_scenario, with_stored_facts
from riskrun.audit.sealing import drawing_digest, drawn_reports
from riskrun.audit.verifying.expectations import check_model, check_seal
from riskrun.audit.verifying.grading import Grader, Verdict
from riskrun.audit.verifying.outcome import Expected, Verification
from riskrun.audit.verifying.replayed_warnings import lacking
from riskrun.audit.verifying.verdict_agreement import VerdictCheck
from riskrun.core.errors import InputError, listing
from riskrun.core.registry import Registry
from riskrun.engine.approval import approval_digests
from riskrun.engine.session import Progress
from riskrun.render.flat import RESULTS, as_csv, header_of, named_tables, recorded_name
from riskrun.scenario.loader import Loaded
from riskrun.simulation.workers import Workers

_ANYTHING = Expected()
_SAVED_AGAIN = (
    "has changed, as it does when it is only saved again: every figure in it still agrees with the "
    "record. Its formats and charts were not checked; restore it, and the pack verifies"
)


def verify(
    pack: StoredPack | Path,
    expected: Expected = _ANYTHING,
    *,
    registry: Registry | None = None,
    workers: Callable[[], Workers] = Workers,
    progress: Progress | None = None,
) -> Verification:
    """A sound pack that cannot be replayed here for want of a plugin is an `InputError`."""
    pack = pack if isinstance(pack, StoredPack) else StoredPack(pack)
    registry = registry or Registry.installed()
    found = Verification(pack.folder, pack.digest, expected)
    found.files += pack.against_manifest().items()
    found.remarks += _handling(pack)
    check_seal(pack, found)
    try:
        found.files = list(dict.fromkeys([*found.files, *disagreements(pack)]))
    except DamagedPack as error:
        found.differences.append(f"No replay is possible: {error}.")
        return found
    found.stamp = pack.record.stamp
    # Set aside until all else is checked, since only then is it known to be harmless.
    found.is_resaved = found.files == [(layout.WORKBOOK, CHANGED)]
    if found.is_resaved:
        found.files = []
    previous = Previous(pack.previous) if pack.previous else None
    if previous:
        found.remarks.append(
            f"Its previous run is the pack {previous.pack.digest}. Only the digest that was kept "
            "for that pack shows it to be the right one."
        )
    _replay(pack, registry, partial(replay, pack, workers, progress, previous), found)
    if found.is_resaved:
        found.files.append((layout.WORKBOOK, _SAVED_AGAIN if found.passes else CHANGED))
    return found


def _replay(
    pack: StoredPack, registry: Registry, run: Callable[[Loaded], Replay], found: Verification
) -> None:
    loaded, replayed, moved = None, None, set(pack.tables)
    try:
        loaded = sealed_scenario(pack, registry)
        if pack.index.encodings is None and not found.files:
            again = migrations.closest_replay(loaded, run, Replay.differences)
        else:
            again = run(loaded)
    except InputError as error:
        reasons = list(missing_plugins(pack, registry))
        if reasons and found.verdict.passes:
            raise InputError("; ".join(reasons)) from None
        found.differences += [f"No replay is possible: {r}." for r in reasons or error.problems]
    except Exception as error:
        if not found.files:
            raise
        # The edit may be what made it fail, and is the finding that must not be lost.
        found.differences.append(f"No replay is possible ({type(error).__name__}: {error}).")
    else:
        _compare(pack, again, found)
        check_model(again.record.scenario, found)
        replayed, changes = again.record, again.changes
        moved = {name for name in moved if name not in changes or changes[name].beyond_rounding}
    if loaded and not found.files:
        release = pack.record.environment.get("riskrun")
        found.corrections = migrations.corrections(release, loaded, replayed, moved)


def _handling(pack: StoredPack) -> Iterator[str]:
    """What copying the pack has done to it."""
    if pack.clutter:
        names = dict.fromkeys(".git" if n.startswith(".git/") else n for n in pack.clutter)
        yield f"No part of the pack, and passed over as the system's clutter: {listing(names)}."
    if pack.converted:
        yield (
            f"The line ends of {listing(sorted(pack.converted), 3)} were converted, as by git's "
            "`core.autocrlf`. They were read as they were sealed."
        )


def _compare(pack: StoredPack, again: Replay, found: Verification) -> None:
    found.environment = again.environment
    # A plugin's later release is a change of the environment, and forges nothing.
    found.about = {
        **again.record.scenario,
        **approval_digests(again.loaded, pack.record.environment),
    }
    found.differences += _scenario_changes(pack.record.scenario, found.about, "")
    read = {one["path"] for one in again.record.inputs}
    if unread := [copy.path for copy in pack.index.inputs if copy.path not in read]:
        found.differences.append(f"The replay does not read the input {listing(unread)}.")
    found.differences += _missing_reports(pack, again)
    _compare_tables(pack, again, found)
    is_same_code = {"riskrun", "source code"}.isdisjoint(key for key, *_ in found.environment)
    lost = _compare_warnings(pack, again, found)
    if found.verdict.passes:
        _compare_verdict(pack, again, found)
    encodings = again.loaded.loading.files.encodings.items()
    found.remarks += [f"{name} was read as {page}." for name, page in encodings if page != "utf-8"]
    if again.is_overruled:
        found.remarks.append("The recorded sampler was used, though `auto` now picks another.")
    # The same code on the same digits adds nothing, so what the pack lacks was taken out.
    if is_same_code and not (found.moves and found.environment) and not again.is_pinned:
        found.differences += [f"The pack lacks {what}." for what in found.additions]
        found.differences += lost
        found.additions = []
    else:
        found.remarks += lost
    if found.verdict.passes:
        faults = view_faults(pack.read(layout.PAGE) or b"", again.record)
        found.files += [(layout.PAGE, fault) for fault in faults]
    if found.verdict.passes:
        can_redraw = is_same_code and not (found.moves or found.additions)
        _compare_reports(pack, again, found, can_redraw)


def _scenario_changes(was: Any, now: Any, path: str) -> Iterator[str]:
    """A key that the record lacks is one that a later release added, unless it is a digest."""
    if isinstance(was, dict) and isinstance(now, dict):
        needed = () if path else ("digest", "model_digest", "resolved")
        keys = now if path == "overrides" else needed
        for key in dict.fromkeys([*was, *keys]):
            yield from _scenario_changes(was.get(key), now.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for at, pair in enumerate(zip(was, now, strict=True)):
            yield from _scenario_changes(*pair, f"{path}.{at}")
    elif not is_same(was, now):
        yield f"The record has {was} as `{path}`, and the pack's scenario and inputs give {now}."


def _missing_reports(pack: StoredPack, again: Replay) -> Iterator[str]:
    """A later release may give a report more tables and columns, but not all that it has."""
    recorded, replayed, shapes = pack.tables, again.tables, shapes_of(again.record)

    def is_held(name: str) -> bool:
        if name not in recorded or name not in replayed:
            return False
        figures = set(header_of(replayed[name])) - set(shapes[name].keys)
        return not figures or not figures.isdisjoint(header_of(recorded[name]))

    for report, tables in again.record._reports:
        names = [recorded_name(table.name) if table.recorded else table.name for table in tables]
        if any(table.recorded for table in tables) and not any(map(is_held, names)):
            yield f"The pack lacks every table of the report `{report}`."


def _compare_tables(pack: StoredPack, again: Replay, found: Verification) -> None:
    recorded, replayed = pack.tables, again.tables
    # A pack that has failed already is not worth three more replays.
    grader = Grader(replayed, again.on_other_seeds if found.verdict.passes else list)
    found.additions += [f"the table {name}" for name in replayed if name not in recorded]
    lost = [name for name in recorded if name not in replayed]
    found.differences += [f"The replay does not give the table {name}." for name in lost]
    found.compared = sum(changes.compared for changes in again.changes.values())
    for name, changes in again.changes.items():
        found.moves += [(name, m, grader.grade(name, changes.keys, m)) for m in changes.moves]
        for column in changes.new_columns:
            if name == RESULTS and column in layout.FIXED_COLUMNS:
                found.differences.append(f"The pack lacks the column `{column}` of {name}.")
            else:
                found.additions.append(f"the column `{column}` of {name}")
        for who, what, lacked in (
            ("The pack lacks", "rows", changes.new_rows),
            ("The replay does not give", "rows", changes.lost_rows),
            ("The replay does not give", "columns", changes.lost_columns),
        ):
            if lacked:
                named = listing((f"[{label}]" for label in lacked), 4)
                found.differences.append(f"{who} these {what} of {name}: {named}.")


def _compare_warnings(pack: StoredPack, again: Replay, found: Verification) -> list[str]:
    """Notes the warnings that are new, and tells of those that are gone."""
    # A warning may quote a simulated figure, or hang on one.
    if found.of_figures == Verdict.WITHIN_MONTE_CARLO_ERROR:
        return []
    was, now, files = pack.record.warnings, again.record.warnings, again.loaded.loading.files
    found.additions += lacking(now, was, files)
    return [f"The replay does not give {what}." for what in lacking(was, now, files)]


def _compare_verdict(pack: StoredPack, again: Replay, found: Verification) -> None:
    if (kept := pack.index.verdict) is None:
        found.additions.append("the verdict")
        return
    # The warnings have been compared, and a later release may word them in another way.
    record = replace(again.record, warnings=pack.record.warnings)
    check = VerdictCheck(kept, record, is_rounded=bool(found.moves))
    found.additions += check.additions()
    found.differences += [f"The pack {fault}." for fault in check.faults()]


def _compare_reports(pack: StoredPack, again: Replay, found: Verification, can: bool) -> None:
    if not (can and pack.index.drawn_from == drawing_digest(again.record)):
        found.remarks.append(
            f"The figures in {layout.PAGE} and {layout.WORKBOOK} agree with the record, and any "
            "verdict with the replay. Their other labels, prose and charts were not checked, as "
            "drawing them again takes the same code and digits; only `--digest` vouches for those."
        )
        return
    record = with_stored_facts(again.record, pack)
    drawn = drawn_reports(record, again.loaded, pack.index.csv_files)
    tables = named_tables(record)
    drawn |= {pack.index.csv_files[name]: as_csv(rows) for name, rows in tables.items()}
    if found.is_resaved:
        del drawn[layout.WORKBOOK]
    for name, content in drawn.items():
        if _normalised(name, content) != _normalised(name, pack.read(name) or b""):
            found.files.append((name, "is not what the replay draws"))
    if not (found.files or found.is_resaved):
        found.remarks.append(f"{layout.PAGE} and {layout.WORKBOOK} were drawn again, and match.")


def _normalised(name: str, content: bytes) -> Any:
    """The file, less what depends on the system's compression library."""
    if name == layout.PAGE:
        return re.sub(rb'"data:image/png;base64,[^"]*"', b"", content)
    if name != layout.WORKBOOK:
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {member: archive.read(member) for member in archive.namelist()}
