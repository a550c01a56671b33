"""Takes a loaded scenario through its checks, its methods and its reports, to a record."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from riskrun.core.blas import one_blas_thread
from riskrun.core.errors import InputError, PluginError, Problems
from riskrun.engine.approval import settle_approval
from riskrun.engine.assembly import assemble
from riskrun.engine.checks.carry import warn_of_carry
from riskrun.engine.checks.reconciliation import reconciliation
from riskrun.engine.checks.uncovered import warn_of_adjustment
from riskrun.engine.choices import Choices
from riskrun.engine.predecessor import Change, Predecessor
from riskrun.engine.run import Run
from riskrun.engine.session import Progress, Session
from riskrun.engine.warning_rules import WarningRules
from riskrun.record.headline import Headline
from riskrun.record.record import Record
from riskrun.record.sections import Section
from riskrun.scenario.loader import Loaded
from riskrun.scenario.report import Report
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids

_MODEL_PARTS = ("covariance", "decomposition", "process", "dependence")


def check(loaded: Loaded) -> list[tuple[str, str]]:
    """Validate the scenario's data and model without simulating; return its warnings."""
    with _started(loaded, Workers(1)) as (run, session):
        _check(run, session)
        settle_approval(loaded, None)
        _apply_warning_rules(loaded, session)
    return list(session.findings)


def execute(
    loaded: Loaded,
    workers: Workers,
    progress: Progress | None = None,
    recorded: Sequence[Mapping[str, Any]] | None = None,
    *,
    expect_model: str | None = None,
    choices: Choices | None = None,
    previous: Predecessor | None = None,
) -> Record:
    """Run the scenario, and close the workers.

    A replay gives the `recorded` results and the `choices` that it wants back. No warning stops it.
    """
    with _started(loaded, workers, progress, recorded or ()) as (run, session):
        session.choices = choices or session.choices
        _check(run, session)
        settle_approval(loaded, expect_model)
        if recorded is None:
            _apply_warning_rules(loaded, session)
        change_to = previous.followed_by(loaded, session) if previous else None
        results = run.results()
        warn_of_carry(run, results)
        chapters = [list(_built(report, run, session)) for report in run.scenario.reports]
        change = change_to(results) if change_to else Change((), (), ())
        for warning in change.warnings:
            run.warn(warning["code"], warning["message"])
        # The first report has today's figures as a rule, and the previous run's follow them.
        chapters.insert(1, [(None, section) for section in change.sections])
        sections = list(chain(*chapters))
        if run.scenario.has_market:
            sections += [(None, part) for part in reconciliation(run)]
        for slip in WarningRules(loaded).likely_slips(session.findings.values()):
            run.warn("unused_setting", slip, wider=True)
        if recorded is None:
            _apply_warning_rules(loaded, session)
        as_of = run.market.as_of if run.scenario.has_market else run.scenario.as_of
        unused = [key for key in _MODEL_PARTS if key not in session.used]
        record = assemble(loaded, as_of, results, sections, list(session.findings), unused=unused)
        return replace(record, _choices=session.choices.made, _previous=change.earlier_results)


def _built(
    report: Report, run: Run, session: Session
) -> Iterator[tuple[Report | None, Section | Headline]]:
    with session.forecast.during(partial(report.quicker_way, run)):
        built = list(report.build(run))
    for section in built:
        if not isinstance(section, Section | Headline):
            raise PluginError(f"returned a {type(section).__name__} as a section", report)
        yield report, section


@contextmanager
def _started(
    loaded: Loaded,
    workers: Workers,
    progress: Progress | None = None,
    recorded: Sequence[Mapping[str, Any]] = (),
) -> Iterator[tuple[Run, Session]]:
    session = Session(Grids(loaded.loading.files), workers, progress)
    run = Run(loaded, session, recorded)
    with closing(workers), one_blas_thread(), run.placing_errors():
        yield run, session


def _check(run: Run, session: Session) -> None:
    scenario = run.scenario
    for package, reason in run.registry.failures.items():
        run.warn("plugin_failed", f"the plugin {package} failed to load ({reason})")
    run.check()
    problems = Problems()
    for report in scenario.reports:
        with problems.gathered():
            if report.method is not None:
                run.prepare(report.chosen_method(run))
            report.check(run)
    problems.raise_any()
    warn_of_adjustment(run)
    for key in _MODEL_PARTS:
        if key in scenario.model_fields_set and key not in session.used:
            message = f"no method or report uses `{key}`, so it has no effect on the figures"
            run.warn("unused_setting", message)
    if scenario.factors and not scenario.has_market and "factors" not in session.used:
        run.warn("unused_setting", "there are no `positions`, so `factors` has no effect")


def _apply_warning_rules(loaded: Loaded, session: Session) -> None:
    rules = WarningRules(loaded)
    if problems := [*rules.unknown_codes(), *rules.stops(session.findings.values())]:
        raise InputError.of(problems)
