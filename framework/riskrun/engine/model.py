"""What a run measures, which never changes, and what it has worked out from that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from riskrun.core.fields import WindowLength
from riskrun.market.book import Book
from riskrun.market.market import Market
from riskrun.scenario.loader import Loaded
from riskrun.scenario.model import Scenario
from riskrun.simulation.blocks import Stream

Value = TypeVar("Value")


@dataclass(frozen=True)
class Model:
    """A scenario, and whatever a derived run has put in the place of its parts."""

    loaded: Loaded
    scenario: Scenario
    stream: Stream
    market: Market | None = None
    book: Book | None = None
    variant: str | None = None
    about: str | None = None
    """What its warnings start with, unless the session has them already."""
    recorded: Sequence[Mapping[str, Any]] = ()
    """In a replay, the rows of results whose choices of sampler are to be put back."""
    is_quiet: bool = False


@dataclass(frozen=True)
class Memo:
    """Each layer rests on those above it. A derived run shares the ones that it leaves valid."""

    inputs: dict[str, Any] = field(default_factory=dict)
    """What the scenario's data gives: today's market, the book and the cells."""
    estimates: dict[str, Any] = field(default_factory=dict)
    """The parts of the model that were asked for, as estimated in the run's market."""
    figures: dict[Any, Any] = field(default_factory=dict)
    """What depends on the book and the random numbers too. It is never shared."""
    used_before: frozenset[str] = frozenset()
    """The parts that had been asked of the run from which this one was derived."""


@dataclass(frozen=True)
class Reads:
    """What a method takes its risk from."""

    parts: frozenset[str]
    """Those of `covariance`, `decomposition` and `process` that it asks for."""
    windows: frozenset[WindowLength]
    """The windows of past changes that it, or any of those parts, asks for."""
    covariance_windows: frozenset[WindowLength]
    """Those that the covariance asks for: none if that is declared, or unused."""


def once(layer: dict[Any, Any], key: Any, make: Callable[[], Value]) -> Value:
    if key not in layer:
        layer[key] = make()
    value: Value = layer[key]
    return value
