"""Why the VaR moved from one night to another: by levels, window, positions and model."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskrun.audit.nights.account import Account, absent_book, jumps_between, unknown_moves, warning
from riskrun.audit.nights.night import Choice, Night, check_succession
from riskrun.audit.nights.steps import Step
from riskrun.audit.nights.waterfall import waterfall
from riskrun.core.blas import one_blas_thread
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.run import Run
from riskrun.engine.session import Progress
from riskrun.market.book import Book
from riskrun.market.carrying import carried_book
from riskrun.market.market import Market, sources_of
from riskrun.market.passage import Passage
from riskrun.simulation.distribution import Estimate
from riskrun.simulation.workers import Workers

_ROUNDING = 1e-7


def explain(
    first: Path,
    second: Path,
    choice: Choice,
    *,
    registry: Registry | None = None,
    workers: Callable[[], Workers] = Workers,
    progress: Progress | None = None,
) -> Account:
    """The explanation of two audit packs, the earlier first."""
    registry = registry or Registry.installed()
    with closing(workers()) as pool, one_blas_thread():
        earlier, later = (Night.of_pack(pack, registry, pool, progress) for pack in (first, second))
        return explain_nights(earlier, later, choice)


def explain_nights(earlier: Night, later: Night, choice: Choice) -> Account:
    doubt = check_succession(earlier, later)
    warnings = [warning("other_book", doubt)] if doubt else []
    warnings += jumps_between(earlier, later)
    figure = later.figure(choice)
    absent = [night.label for night in (earlier, later) if night.rows(figure) is None]
    if figure.book is not None and len(absent) == 2:
        later.run.hierarchy.rows(figure.book)  # It refuses the name, and suggests another.
    if absent:
        warnings.append(absent_book(figure.book, absent))
    (first, start), (last, end) = (night.step(figure) for night in (earlier, later))
    if not choice.book:
        warnings += _against_record(earlier, earlier.result(first, figure), start.estimate)
        warnings += _against_record(later, later.result(last, figure), end.estimate)
    steps = _steps(earlier, later, start, end, warnings)
    if start.estimate.has_few_outcomes or end.estimate.has_few_outcomes:
        fault = "too few outcomes lie beyond the VaR to trust the changes or their errors"
        warnings.append(warning("few_tail_outcomes", f"{fault}; raise `paths`"))
    packs = [earlier.identity, later.identity]
    sections = list(waterfall(steps))
    return Account(later.run.scenario, figure, [first, last], packs, sections, warnings)


def _steps(
    earlier: Night, later: Night, start: Step, end: Step, warnings: list[dict[str, str]]
) -> dict[str, Step]:
    """By cause. A step that the earlier model cannot take is left to a neighbour."""

    def joined(error: InputError, lacks: str, consequence: str) -> None:
        fault = f"the model of {earlier.label} cannot use the {lacks} of {later.label}"
        message = f"{fault} ({error.problems[0].message}), so {consequence}"
        warnings.append(warning("steps_joined", message))

    is_same_model = earlier.model_digest == later.model_digest
    with earlier.placing_errors():
        passage = Passage(earlier.run, later.run)
        market = passage.at_later_levels()
        book, _ = carried_book(start.run.book, passage.moves, market)
        levels = window = _moved(start, start.run, market, book)
    if unknown := passage.unknown_to(start.run.book):
        warnings.append(
            unknown_moves(unknown, later.label, "`levels` and `window` hold those still")
        )
    # A model may read files of its own, such as a covariance, which are new each night.
    for model in [end.run, start.run] if is_same_model else [start.run]:
        try:
            window = _moved(start, model, passage.with_later_changes(), book)
            break
        except InputError as error:
            if model is start.run:
                joined(error, "history", "`positions` has the window's change too")
    positions = end
    try:
        positions = end if is_same_model else _under_earlier_model(start, end)
    except InputError as error:
        joined(error, "factors", "`positions` has the model's change too")
    return {
        "start": start,
        "levels": levels,
        "window": window,
        "positions": positions,
        "model": end,
    }


def _under_earlier_model(start: Step, end: Step) -> Step:
    theirs, later = end.run.market, end.run.scenario
    kept = {key: getattr(later, key) for key in ("as_of", "nav", "factors", "positions")}
    run = start.run.replicate()
    run.scenario, run.progress = start.run.scenario.model_copy(update=kept), start.run.progress
    market = Market(
        run.scenario,
        sources_of(theirs),
        theirs.spot.levels,
        theirs.as_of,
        theirs.curves,
        end.run.tables.files,
        run.warn,
    )
    return _moved(start, run, market, replace(end.run.book, ages=market.ages))


def _moved(start: Step, model: Run, market: Market, book: Book) -> Step:
    """The first step's method and random numbers, on another book in another market."""
    run = model.on(market).with_book(book)
    # It is measured as a night's own run is, without the short cuts of a backtest's many days.
    run.is_past, run.choices = False, {}
    return Step.measured(run, start.method, start.horizon, start.confidence)


def _against_record(
    night: Night, row: Mapping[str, Any] | None, found: Estimate
) -> Iterator[dict[str, str]]:
    if row is None:
        return
    # Beside event losses, the market book had other paths.
    errors = (found.var_se or 0) + (row["var_se"] or 0) if night.run.scenario.losses else 0
    if abs(found.var - row["var"]) > _ROUNDING * abs(row["var"]) + 4 * errors:
        fault = f"{night.label} records a VaR of {row['var']:,.8g}, but gives {found.var:,.8g} now"
        yield warning("not_reproduced", f"{fault}, which is what is explained; verify it")
