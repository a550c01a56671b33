"""The two ways in which a run fails: bad input, and a fault in a component."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Self, TypeAlias, TypeVar

KeyPath: TypeAlias = tuple[str | int, ...]
Item = TypeVar("Item")
Made = TypeVar("Made")


@dataclass(frozen=True, slots=True)
class Place:
    """A spot in a user's file. Lines and columns count from 1."""

    file: str
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        if self.line is None:
            return self.file
        return f"{self.file}:{self.line}:{self.column or 1}"


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input, worded as `what is wrong; what to do`.

    Without a `place`, the runner finds one: `key` is looked up inside `component`, or from the top
    of the scenario if there is no component.
    """

    message: str
    place: Place | None = None
    key: KeyPath = ()
    component: object = field(default=None, hash=False)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(Exception):
    """The scenario or its data cannot be used. The command line exits with 2."""

    def __init__(
        self,
        message: str = "",
        *,
        place: Place | None = None,
        key: KeyPath = (),
        component: object = None,
    ) -> None:
        super().__init__(message)
        self.problems: tuple[Problem, ...] = (Problem(message, place, key, component),)

    @classmethod
    def of(cls, problems: Iterable[Problem]) -> Self:
        """One error that carries several problems."""
        error = cls()
        error.problems = tuple(problems)
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class PluginError(Exception):
    """A component broke its contract, or two plugins clash. The command line exits with 1."""

    def __init__(self, fault: str, component: object = None) -> None:
        """`fault` goes on from the component's name, as in "returned NaN"."""
        super().__init__(fault, component)
        self.fault, self.component = fault, component

    @property
    def culprit(self) -> str:
        kind = self.component if isinstance(self.component, type) else type(self.component)
        if hasattr(kind, "type_name") and hasattr(kind, "kind"):
            return f"the {kind.kind.replace('_', ' ')} '{kind.type_name()}'"
        return kind.__name__

    def __str__(self) -> str:
        return self.fault if self.component is None else f"{self.culprit} {self.fault}"


class Problems:
    """Gathers input errors, so that a user sees all of them at once."""

    def __init__(self) -> None:
        self._found: list[Problem] = []

    def add(self, error: InputError) -> None:
        self._found += error.problems

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Note an `InputError` raised inside the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise InputError.of(self._found)


def each(items: Iterable[Item], make: Callable[[Item], Made]) -> list[Made]:
    """`make(item)` for every item, with the input errors of all of them raised together."""
    made, problems = [], Problems()
    for item in items:
        try:
            made.append(make(item))
        except InputError as error:
            problems.add(error)
    problems.raise_any()
    return made


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names joined for a message, cut short after `most`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is likely a slip for, if there is one."""
    by_folded = {choice.casefold(): choice for choice in known}
    return next((by_folded[n] for n in get_close_matches(name.casefold(), by_folded, n=1)), None)


def suggestion(name: str, known: Sequence[str], otherwise: str | None = None) -> str:
    """The remedy for an unknown name: the nearest known one, else `otherwise` or the choices."""
    if meant := nearest_name(name, known):
        return f"did you mean '{meant}'?"
    choices = f"choose from {listing(known, 24)}" if known else "there are none to choose from"
    return choices if otherwise is None else otherwise
