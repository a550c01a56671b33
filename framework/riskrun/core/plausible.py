"""A field's ordinary range. A value outside it is valid, but likely in another unit."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel

if TYPE_CHECKING:
    from riskrun.engine.run import Run


@dataclass(frozen=True)
class Plausible:
    """Marks a number's ordinary range. Outside it, the run gives the grave warning `suspect_unit`.

    As in `Annotated[float, Plausible("if it is in percent, write {hundredth}", high=0.2)]`.
    """

    meaning: str
    """What a value outside likely means, and what to write. It may use `{hundredth}` of the value,
    and its `{complement}` to 1."""
    low: float = -math.inf
    high: float = math.inf
    unless: Callable[[Any, "Run"], bool] | None = None
    """Is given the component and the run, and says whether such a value is ordinary there."""
    summed: bool = False
    """Whether the range is for the absolute values' sum over all the components with this mark."""
    wider: bool = True
    """False for a range that format 1 checked."""

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def explained(self, value: float) -> str:
        return self.meaning.format(hundredth=f"{value / 100:.10g}", complement=f"{1 - value:.10g}")


@cache
def ranges_of(model: type[BaseModel]) -> list[tuple[str, Plausible]]:
    """Each field's marks, also those on the items of its list or mapping."""
    return [
        (name, mark)
        for name, field in model.model_fields.items()
        for mark in dict.fromkeys(_marks(field.annotation, *field.metadata))
    ]


def _marks(*annotations: object) -> Iterator[Plausible]:
    for annotation in annotations:
        if isinstance(annotation, Plausible):
            yield annotation
        yield from _marks(*get_args(annotation))


def numbers_in(value: object) -> Iterator[float]:
    if isinstance(value, int | float):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from numbers_in(item)
