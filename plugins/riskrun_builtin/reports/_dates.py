"""A period between two closes, as a report's key."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

from pydantic import AfterValidator

from riskrun import InputError, Settings, invalid


def _check_period(days: list[date]) -> list[date]:
    if len(days) != 2:
        raise invalid("a period is two dates; write it like [2008-09-12, 2008-10-27]")
    if days[0] >= days[1]:
        raise invalid(f"{days[1]} is not after {days[0]}; give two closes, the earlier first")
    return days


Period = Annotated[list[date], AfterValidator(_check_period)]


@contextmanager
def blamed_on(report: Settings, subject: str, *key: str) -> Iterator[None]:
    """Point whatever the history has against a period at the key that declares it."""
    try:
        yield
    except InputError as error:
        messages = (f"in {subject}, {problem.message}" for problem in error.problems)
        raise InputError.of(report.error(text, *key).problems[0] for text in messages) from None
