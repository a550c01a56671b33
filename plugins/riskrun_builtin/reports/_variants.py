"""The `variants` of a report: the scenario with some keys changed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from riskrun import InputError, Problem, Report, Run


@contextmanager
def varied(report: Report, run: Run, name: str, changes: Mapping[str, Any]) -> Iterator[Run]:
    """The variant's run. An error in it points at the variant."""
    try:
        variant = run.variant(name, changes) if changes else run
        with variant.placing_errors():
            yield variant
    except InputError as error:
        problems: list[Problem] = []
        for problem in error.problems:
            in_file = problem.place is not None and problem.place.line is not None
            key = problem.place.file.removeprefix("--set ") if problem.place else ""
            message = f"in the variant '{name}', {problem if in_file else problem.message}"
            problems += report.error(message, "variants", name, key).problems
        raise InputError.of(problems) from None
