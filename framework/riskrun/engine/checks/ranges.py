"""Holds each number of a scenario and its tables to the range that its field declares."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from riskrun.core.component import Settings
from riskrun.core.plausible import Plausible, numbers_in, ranges_of
from riskrun.market.position import Position

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_MOST_TOLD = 12


def warn_of_implausible(run: "Run", parts: Iterable[Settings]) -> None:
    found: dict[tuple[str, Plausible], list[tuple[Settings, float]]] = defaultdict(list)
    for part in parts:
        for key, mark in ranges_of(type(part)):
            for value in numbers_in(getattr(part, key)):
                is_ordinary = mark.holds(value) and not mark.summed
                if not (is_ordinary or (mark.unless and mark.unless(part, run))):
                    found[key, mark].append((part, value))
    for (key, mark), cases in found.items():
        if not mark.summed:
            _warn_of_each(run, key, mark, cases)
        elif not mark.holds(total := sum(abs(value) for _, value in cases)):
            fault = f"without their signs, the values of `{key}` add up to {total:,.6g}"
            _warn(run, mark, f"{fault}; {mark.explained(total)}", [part for part, _ in cases])


def _warn_of_each(
    run: "Run", key: str, mark: Plausible, cases: list[tuple[Settings, float]]
) -> None:
    for at, (part, value) in enumerate(cases[:_MOST_TOLD], 1):
        fault, parts = f"{_called(part)} has a `{key}` of {value:,.10g}", [part]
        if at == _MOST_TOLD and len(cases) > at:
            fault += f", and {len(cases) - at:,} more are like it"
            parts += [other for other, _ in cases[at:]]
        _warn(run, mark, f"{fault}; {mark.explained(value)}", parts)


def _warn(run: "Run", mark: Plausible, message: str, parts: list[Settings]) -> None:
    names = [part.id or part.subject() for part in parts if isinstance(part, Position)]
    run.warn("suspect_unit", message, subjects=names, component=parts[0], wider=mark.wider)


def _called(part: Settings) -> str:
    if isinstance(part, Position):
        return f"the {part.type} '{part.id}'" if part.id else f"the {part.subject()} {part.type}"
    fields = vars(part)
    return f"the `{fields['type']}`" if "type" in fields else f"the {type(part).__name__.lower()}"
