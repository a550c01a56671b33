"""Why the VaR moved from one night to another: by levels, window, positions and model."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from riskrun.audit.account import Account, figure_in_words, unknown_moves, warning
from riskrun.audit.night import Choice, Night, check_succession
from riskrun.audit.steps import Step
from riskrun.audit.waterfall import waterfall
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.run import Run
from riskrun.engine.session import Progress
from riskrun.market.book import Book
from riskrun.market.carrying import carried_book
from riskrun.market.market import Market, sources_of
from riskrun.market.passage import Passage
from riskrun.simulation.workers import Workers, one_blas_thread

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
    if choice.book and not earlier.knows(choice.book):
        later.run.hierarchy.rows(choice.book)  # It refuses a name that is unknown here too.
    label, horizon, confidence = later.settled(choice)
    labels, ends = [], []
    for night in (earlier, later):
        own_label, method = night.method(label, is_named=choice.method is not None)
        with night.placing_errors():
            run = night.market_run(method, confidence, choice.book)
            step = Step(run, method, horizon, confidence)
            _ = step.estimate
        labels.append(own_label)
        ends.append(step)
        warnings += [] if choice.book else _against_record(night, own_label, step)
    start, end = ends
    is_same_model = earlier.model_digest == later.model_digest
    with earlier.placing_errors():
        passage = Passage(earlier.run, later.run)
        levels, window = _market_steps(start, end, passage, is_same_model)
    if unknown := passage.unknown_to(start.run.book):
        warnings.append(
            unknown_moves(unknown, later.label, "`levels` and `window` hold those still")
        )
    try:
        positions = end if is_same_model else _under_earlier_model(start, end)
    except InputError as error:
        fault = f"the model of {earlier.label} cannot measure the positions of {later.label}"
        message = (
            f"{fault} ({error.problems[0].message}), so `positions` has the model's change too"
        )
        warnings.append(warning("steps_joined", message))
        positions = end
    steps = {
        "start": start,
        "levels": levels,
        "window": window,
        "positions": positions,
        "model": end,
    }
    if any(step.estimate.has_few_outcomes for step in ends):
        fault = "too few outcomes lie beyond the VaR to trust the changes or their errors"
        warnings.append(warning("few_tail_outcomes", f"{fault}; raise `paths`"))
    scenario = later.run.scenario
    methods = " and then ".join(dict.fromkeys(labels))
    figure = figure_in_words(methods, horizon, confidence, scenario.period, choice.book)
    span = f", from {earlier.as_of} to {later.as_of}" if later.as_of else ""
    about = {
        "currency": scenario.currency,
        "method": labels[1],
        "horizon": horizon,
        "confidence": confidence,
        "book": choice.book,
        "packs": [earlier.identity, later.identity],
    }
    subtitle = f"{figure}{span}. Amounts in {scenario.currency}."
    return Account(scenario.name, subtitle, about, list(waterfall(steps)), warnings)


def _market_steps(
    start: Step, end: Step, passage: Passage, is_same_model: bool
) -> tuple[Step, Step]:
    """The earlier quantities at the later levels, with the earlier changes and the later ones."""
    market = passage.at_later_levels()
    book, _ = carried_book(start.run.book, passage.moves, market)
    levels = _moved(start, start.run, market, book)
    market = passage.with_later_changes()
    book, _ = carried_book(start.run.book, passage.moves, market)
    if is_same_model:
        # A model may read files of its own, such as a covariance, which are new each night.
        with suppress(InputError):
            return levels, _moved(start, end.run, market, book)
    return levels, _moved(start, start.run, market, book)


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
    details = start.losses.details
    method = start.method.as_recorded(details, run) if details else start.method
    step = replace(start, run=run, method=method)
    _ = step.estimate
    return step


def _against_record(night: Night, label: str, step: Step) -> Iterator[dict[str, str]]:
    if (row := night.result(label, step.horizon, step.confidence)) is None:
        return
    found = step.estimate
    # Beside event losses, the market book had other paths.
    errors = (found.var_se or 0) + (row["var_se"] or 0) if night.run.scenario.losses else 0
    if abs(found.var - row["var"]) > _ROUNDING * abs(row["var"]) + 4 * errors:
        fault = f"{night.label} records a VaR of {row['var']:,.8g}, but gives {found.var:,.8g} now"
        yield warning("not_reproduced", f"{fault}, which is what is explained; verify it")
