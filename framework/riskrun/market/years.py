"""Whether a run counts years, where its history has 365 days in one and its default is 250."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from riskrun.core.errors import InputError
from riskrun.core.findings import Warn

if TYPE_CHECKING:
    from riskrun.engine.run import Run
    from riskrun.scenario.model import Scenario

_PROBE_PATHS = 256


def object_to_year(scenario: "Scenario", warn: Warn, counter: str) -> None:
    """Refuse to count a year of seven-day data by the default; under `weekends: keep`, warn."""
    message = (
        f"every series has values on all seven days, but {counter} counts a year as "
        f"{scenario.periods_per_year:g} of them; write `periods_per_year: 365`, or `weekends: drop`"
    )
    if scenario.weekends != "keep":
        raise InputError(message, key=("factors",))
    warn("seven_day_history", message)


def counter_of_years(run: "Run") -> str | None:
    """The first part of a run that depends on `periods_per_year`.

    It is found by trying another, so a plugin that declares nothing is served too.
    """
    if run.scenario.losses:
        return "the frequency of the `losses`"
    for report in run.scenario.reports:
        if _has_horizon_in_years(report.model_dump()):
            return f"the horizon of `{report.type}`"
    year = run.scenario.periods_per_year
    # Whatever is wrong with the input, the run itself will say.
    with suppress(InputError):
        one, other = (
            run.variant("year", {"periods_per_year": length}).replicate()
            for length in (year, 2 * year)
        )
        for (part, found), (_, twin) in zip(_outcomes(one), _outcomes(other), strict=False):
            if found != twin:
                return part
    return None


def _outcomes(run: "Run") -> Iterator[tuple[str, object]]:
    """What each part of a run makes of it, the cheapest first."""
    scenario = run.scenario
    yield "a horizon in years", scenario.horizon_periods
    chosen = [*scenario.methods, *(report.chosen_method(run) for report in scenario.reports)]
    for method in {id(method): method for method in chosen}.values():
        run.prepare(method)
        if run.uses("covariance"):
            yield "the `covariance`", run.covariance.tobytes()
        if run.uses("process"):
            # Not by its paths, of which a few would miss a rare jump.
            yield "the `process`", _pickled(run.dynamics)
        quick = method.with_paths(_PROBE_PATHS) or method
        losses = run.losses(quick, max(scenario.horizon_periods)).values()
        yield f"`{method.type}` on this book", [one.var(scenario.confidence[0]) for one in losses]


def _pickled(dynamics: object) -> bytes | None:
    """A plugin's may not pickle, which matters only on a cluster. Then its paths are judged."""
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        return pickle.dumps(dynamics)
    return None


def _has_horizon_in_years(value: Any) -> bool:
    if isinstance(value, Mapping):
        return isinstance(value.get("horizon"), str) or _has_horizon_in_years([*value.values()])
    return isinstance(value, list) and any(map(_has_horizon_in_years, value))
