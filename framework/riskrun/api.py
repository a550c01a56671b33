"""The commands as Python functions: `run`, `verify`, `explain`, `trend` and `diff`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from riskrun.audit.migrations import in_any_code_page
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.approval import parsed_digest, refuse_unexpected
from riskrun.engine.runner import execute
from riskrun.engine.session import Progress
from riskrun.record.record import Record
from riskrun.scenario.loader import Loaded, Source, load, names_pack
from riskrun.simulation.workers import Workers

if TYPE_CHECKING:
    from riskrun.audit.diffs.comparison_text import Comparison
    from riskrun.audit.nights.account import Account
    from riskrun.audit.nights.previous import Previous
    from riskrun.audit.verifying.signoff import SignOff

_Path: TypeAlias = str | os.PathLike[str]


def run(
    path_or_mapping: Source,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    previous: _Path | None = None,
    expect_model: str | None = None,
    stamp: bool = False,
    sign: _Path | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> Record:
    """Run a scenario, given as the path of a YAML file or of a pack, or as a mapping.

    `overrides` sets dotted keys, as `--set` does. `workers` is the number of threads, and
    `scheduler` the address of a Dask cluster; neither changes a figure. `out` is a folder for the
    audit pack. `expect_model` is the `model_digest` or the `control_digest` that the run must have.
    `previous` is an earlier run's pack: its VaR and the table `explain` then join this run's.
    `stamp` records the time, the user and the git commit; `sign` is an SSH key to sign the pack.
    `registry` replaces the installed plugins. Bad input raises `InputError`.
    """
    expected = None if expect_model is None else parsed_digest(expect_model)
    loaded = load_any(path_or_mapping, overrides, registry)
    stamped = _stamp(path_or_mapping, loaded, out, sign) if stamp or sign is not None else None
    earlier = None if previous is None else _previous(previous)

    def executed(reading: Loaded) -> tuple[Record, Loaded]:
        pool = start_workers(workers, scheduler)
        record = execute(reading, pool, progress, expect_model=expected, previous=earlier)
        # A plugin that ignores its `check` may have brought in more than was approved.
        refuse_unexpected(record.scenario, expected)
        return replace(record, stamp=stamped), reading

    if out is None:
        return in_any_code_page(loaded, executed)[0]
    from riskrun.audit import sealing
    from riskrun.audit.packs import destination, layout, signature

    destination.check_destination(out)
    scenarios = sealing.sealed_scenarios(path_or_mapping, loaded)
    record, loaded = in_any_code_page(loaded, executed)
    files = sealing.pack_files(record, loaded, scenarios, earlier.pack if earlier else None)
    if sign is not None:
        files[layout.SIGNATURE] = signature.signed(files[layout.MANIFEST], sign)
    destination.write_folder(out, files)
    return replace(record, pack_digest=layout.pack_digest(files[layout.MANIFEST]))


def _previous(folder: _Path) -> "Previous":
    from riskrun.audit.nights.previous import Previous

    if not os.fspath(folder):
        raise InputError("the previous pack has no name; name its folder, or leave it out")
    return Previous.at(Path(folder))


def load_any(
    source: Source, overrides: Mapping[str, Any] | None, registry: Registry | None
) -> Loaded:
    """A scenario, or the one that a pack holds."""
    if isinstance(source, Mapping) or not names_pack(source):
        return load(source, overrides, registry=registry)
    from riskrun.audit.rerun import reopened

    return reopened(Path(source), overrides or {}, registry or Registry.installed())


def _stamp(source: Source, loaded: Loaded, out: _Path | None, key: _Path | None) -> dict[str, Any]:
    """Made before the work, as is a trial of the key, so that neither fails at its end."""
    from riskrun.audit.packs import signature, stamp

    if key is not None:
        if out is None:
            raise InputError("`--sign` signs a pack, and none is written; add `--out DIR`")
        signature.check_key(key)
    return stamp.stamp_of(source, loaded.loading.files)


def verify(
    *packs: _Path | Iterable[_Path],
    digest: str | Iterable[str] | None = None,
    model: str | Iterable[str] | None = None,
    signers: _Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> "SignOff":
    """Verify packs, as `riskrun verify` does. Each is a folder, or a zip file of one or many.

    `digest` is the pack's and `model` the approved one, or either lists several. `signers` is
    OpenSSH's file of allowed signers. The result has `passes`, and a mapping for each in `packs`.
    A lone pack that cannot be read raises `InputError`; among several it is `not verified`.
    """
    from riskrun.audit.packs import signature
    from riskrun.audit.verifying import outcome, signoff, verification

    paths = _paths(packs)
    if not paths:
        raise InputError("there is no pack to verify; name at least one")
    expected = outcome.Expected(
        _digests(digest, "digest"),
        _digests(model, "model"),
        None if signers is None else signature.checked_signers(signers),
    )
    start = partial(start_workers, workers, scheduler)
    start().close()  # Inside a replay, a cluster that is down would count against the pack.
    check = partial(
        verification.verify,
        expected=expected,
        registry=registry or Registry.installed(),
        workers=start,
        progress=progress,
    )
    return signoff.sign_off(paths, check)


def explain(
    first: _Path,
    second: _Path,
    *,
    book: str | None = None,
    method: str | None = None,
    horizon: float | str | None = None,
    confidence: float | None = None,
    out: _Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> "Account":
    """Say why the VaR moved from one pack to a later one, as `riskrun explain` does.

    `book` is a book or a node. The method, horizon and confidence are by default the later pack's
    first. The result has `tables`, `warnings`, `to_dict()` and `to_frame()`.
    """
    from riskrun.audit.nights import explanation, night

    choice = night.Choice(method, horizon, confidence, book)
    work = partial(explanation.explain, Path(first), Path(second), choice, registry=registry)
    pool = partial(start_workers, workers, scheduler)
    return _account("explain", partial(work, workers=pool, progress=progress), out)


def trend(
    *packs: _Path | Iterable[_Path],
    book: str | None = None,
    method: str | None = None,
    horizon: float | str | None = None,
    confidence: float | None = None,
    out: _Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> "Account":
    """List each night's VaR and profit, and backtest them, as `riskrun trend` does.

    The packs come in the order of their dates. The keywords and the result are as for `explain`.
    """
    from riskrun.audit.nights import night
    from riskrun.audit.nights.trend import trend as trend_of

    paths = _paths(packs)
    work = partial(trend_of, paths, night.Choice(method, horizon, confidence, book))
    pool = partial(start_workers, workers, scheduler)
    return _account("trend", partial(work, registry=registry, workers=pool, progress=progress), out)


def _account(name: str, work: Callable[[], "Account"], out: _Path | None) -> "Account":
    from riskrun.audit.nights import account
    from riskrun.audit.packs import destination

    if out is None:
        return work()
    destination.check_destination(out)
    account.write_account(out, name, found := work())
    return found


def diff(
    first: _Path,
    second: _Path,
    *,
    run: bool = False,
    material: str | float | None = None,
    workers: int | None = None,
    registry: Registry | None = None,
    progress: Progress | None = None,
) -> "Comparison":
    """Compare two scenarios or packs, as `riskrun diff` does. Either may be `REVISION:PATH` in git.

    `run` runs each scenario. `material` is the largest move of a VaR or ES that passes, as `5%` or
    0.05. The result has `passes`, `differs`, `model_changed`, `tables` and `to_dict()`.
    """
    from riskrun.audit.diffs.comparison import compare

    start = partial(start_workers, workers, None)
    return compare(first, second, run, material, registry or Registry.installed(), start, progress)


def _digests(given: str | Iterable[str] | None, key: str) -> list[str]:
    if given is None:
        return []
    if digests := [parsed_digest(text) for text in _listed(given)]:
        return digests
    raise InputError(f"`{key}` lists no digest; give one, or leave it out")


def _paths(packs: Iterable[_Path | Iterable[_Path]]) -> list[Path]:
    return [Path(path) for given in packs for path in _listed(given)]


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def start_workers(count: int | None, scheduler: str | None) -> Workers:
    if count is not None and count < 1:
        raise InputError(f"`workers` cannot be {count}; ask for 1 or more")
    if scheduler is None:
        return Workers(count)
    from riskrun.simulation.cluster import Cluster

    return Cluster(scheduler, count)
