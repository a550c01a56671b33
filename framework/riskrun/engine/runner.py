"""Takes a loaded scenario through its checks, its methods and its reports, to a record."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

from riskrun.core.errors import InputError, PluginError, Problem, Problems
from riskrun.engine.assembly import assemble
from riskrun.engine.run import Run
from riskrun.engine.session import Progress, Session
from riskrun.record.record import Record
from riskrun.record.sections import Section
from riskrun.scenario.loader import Loaded
from riskrun.simulation.workers import Workers, one_blas_thread
from riskrun.tables.reader import Tables

_MODEL_PARTS = ("covariance", "decomposition", "process", "dependence")


def check(loaded: Loaded) -> list[tuple[str, str]]:
    """Validate the scenario's data and model without simulating; return its warnings."""
    with _started(loaded, Workers(1)) as (run, session):
        _check(run, session)
    return list(session.warnings)


def execute(
    loaded: Loaded,
    workers: Workers,
    progress: Progress | None = None,
    recorded: Sequence[Mapping[str, Any]] = (),
) -> Record:
    """Run the scenario, and close the workers. A replay gives the results that it `recorded`."""
    with _started(loaded, workers, progress, recorded) as (run, session):
        _check(run, session)
        results = run.results()
        sections = []
        for report in run.scenario.reports:
            for section in report.build(run):
                if not isinstance(section, Section):
                    raise PluginError(f"returned a {type(section).__name__} as a section", report)
                sections.append((report, section))
        _fail_on_warnings(run, session)
        as_of = run.market.as_of if run.scenario.has_market else run.scenario.as_of
        unused = [key for key in _MODEL_PARTS if not run.uses(key)]
        return assemble(loaded, as_of, results, sections, list(session.warnings), unused=unused)


@contextmanager
def _started(
    loaded: Loaded,
    workers: Workers,
    progress: Progress | None = None,
    recorded: Sequence[Mapping[str, Any]] = (),
) -> Iterator[tuple[Run, Session]]:
    session = Session(Tables(loaded.loading.files), workers)
    session.progress = progress or session.progress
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
    for key in _MODEL_PARTS:
        if key in scenario.model_fields_set and not run.uses(key):
            message = f"no method or report uses `{key}`, so it has no effect on the figures"
            run.warn("unused_setting", message)
    if scenario.factors and not scenario.has_market:
        run.warn("unused_setting", "there are no `positions`, so `factors` has no effect")
    _fail_on_warnings(run, session)


def _fail_on_warnings(run: Run, session: Session) -> None:
    fatal = run.scenario.fail_on
    problems = [
        Problem(f"{message}; `fail_on` lists {code}", key=("fail_on", fatal.index(code)))
        for code, message in session.warnings
        if code in fatal
    ]
    if problems:
        raise InputError.of(problems)
