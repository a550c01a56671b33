"""Loads a scenario: its file, the files that it extends, overrides, and validation."""

import os
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, cast

from pydantic import ValidationError

from riskrun.core.component import Component, Loading, Settings
from riskrun.core.errors import InputError, KeyPath, Place, Problem
from riskrun.core.files import Files
from riskrun.core.formats import in_format
from riskrun.core.messages import problems_of
from riskrun.core.registry import NotingRegistry, Registry
from riskrun.scenario.document import PlacedMapping, follow
from riskrun.scenario.model import Scenario
from riskrun.scenario.overrides import Layer, overridden
from riskrun.scenario.yaml_reader import read_yaml

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
_LONGEST_CHAIN = 32


class MissingScenario(InputError):
    """A scenario's file is not there."""


@dataclass(frozen=True)
class Loaded:
    """A validated scenario, with what is needed to place errors in it and to vary it."""

    scenario: Scenario
    document: PlacedMapping
    loading: Loading
    layers: Sequence[Layer]
    variants: list[tuple[Mapping[str, Any], list[list[str]]]] = field(default_factory=list)
    """The changes by which it has been varied so far, each with the `orders` that it gave."""
    controlled: dict[int, Mapping[str, Any]] = field(default_factory=dict)
    """Those of the run's checks as `control_digest` covers them, by the changes' identity."""

    @property
    def overrides(self) -> dict[str, Any]:
        return {key: value for layer in self.layers for key, value in layer.rooted.items()}

    @cached_property
    def parts(self) -> list[tuple[KeyPath, Settings]]:
        return list(parts_of(self.scenario))

    @property
    def components(self) -> set[type[Component]]:
        """Those that the scenario has, and those that its tables and variants have named so far."""
        kinds = {type(part) for _, part in self.parts}
        written = {kind for kind in kinds if issubclass(kind, Component)}
        return written.union(cast(NotingRegistry, self.loading.registry).found)

    @property
    def orders(self) -> list[list[str]]:
        """The keys of each mapping whose order has a meaning, as where it labels a matrix."""
        mappings = (getattr(part, name) for _, part in self.parts for name in part.ordered_keys())
        return [list(map(str, mapping)) for mapping in mappings]

    def varied(self, overrides: Mapping[str, Any]) -> "Loaded":
        document = overridden(self.document, overrides)
        other = replace(self, scenario=_validated(document, self.loading, []), document=document)
        self.variants.append((overrides, other.orders))
        return other

    def placed(self, error: InputError) -> InputError:
        """The error with a place for each of its problems, in the order of the files."""
        paths = {id(part): path for path, part in self.parts}
        problems = []
        for problem in error.problems:
            path = (*paths.get(id(problem.component), ()), *problem.key)
            place = problem.place or follow(self.document, path)[1]
            problems.append(Problem(problem.message, place))
        return _in_order(problems)


def load(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    registry: Registry | None = None,
    files: Files | None = None,
    layers: Sequence[Layer] | None = None,
) -> Loaded:
    """Validate a scenario without reading its data.

    With `files`, `source` is a name among them; a replay uses that to read nothing else. It
    gives the recorded `layers` in the place of `overrides`.
    """
    problems: list[Problem] = []
    if isinstance(source, Mapping):
        file, files = None, files or Files(Path())
        document = PlacedMapping(Place("scenario"))
        for key, value in source.items():
            document.put(str(key), value, *[Place(f"scenario[{key!r}]")] * 2)
    else:
        file = os.fspath(source) if files else Path(source).name
        files = files or Files(Path(source).parent)
        document = _read(files, file, None, problems)
    extend(document, files, file, problems)
    if layers is None:
        layers = [Layer(overrides, working_folder(files.folder)) if overrides else Layer({})]
    for layer in layers:
        document = overridden(document, layer.rooted)
    loading = Loading(NotingRegistry(registry), files)
    scenario = _validated(document, loading, problems)
    return Loaded(scenario, document, loading, layers)


def names_pack(path: str | os.PathLike[str]) -> bool:
    """Whether a path is that of a folder or a zip file, and so of no scenario."""
    return os.path.isdir(path) or (Path(path).suffix.lower() == ".zip" and os.path.isfile(path))


def parts_of(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Settings]]:
    """Every component and nested mapping in a scenario, with its path."""
    if isinstance(value, Settings):
        yield path, value
        fields = type(value).model_fields
        value = {info.alias or name: getattr(value, name) for name, info in fields.items()}
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            # Nearly every value of a large scenario is a scalar, and needs no visit.
            if not isinstance(item, str | int | float | None):
                yield from parts_of(item, (*path, key))


def working_folder(scenario_folder: Path) -> str:
    try:
        folder = os.path.relpath(Path.cwd().resolve(), scenario_folder.resolve())
    except ValueError:  # On another Windows drive there is no relative path.
        folder = os.getcwd()
    return "" if folder == "." else Path(folder).as_posix()


def _read(files: Files, path: str, asked_at: Place | None, found: list[Problem]) -> PlacedMapping:
    shown = files.shown(path)
    try:
        content = files.read_scenario(path)
    except InputError as error:
        kind = InputError if files.exists(path) else MissingScenario
        raise kind(str(error), place=asked_at) from None
    value, problems = read_yaml(content, shown, posixpath.dirname(path))
    if not isinstance(value, PlacedMapping):
        message = "this is not a scenario; start with the keys `format: 2`, `name` and `currency`"
        raise InputError(message, place=Place(shown, 1))
    found += problems
    return value


def extend(document: PlacedMapping, files: Files, file: str | None, found: list[Problem]) -> None:
    """Give the document each key that it leaves out from the files that it extends."""
    chain = [files.shown(file)] if file else []
    while "extends" in document:
        parent, place = document.pop("extends"), document.places["extends"][1]
        if not isinstance(parent, str | os.PathLike):
            raise InputError("`extends` takes one path; name a scenario file", place=place)
        path = posixpath.join(getattr(parent, "folder", ""), os.fspath(parent))
        chain.append(files.shown(path))
        if chain[-1] in chain[:-1] or len(chain) > _LONGEST_CHAIN:
            message = f"`extends` goes round in a circle ({' -> '.join(chain)}); remove one link"
            raise InputError(message, place=place)
        document.fill_from(_read(files, path, place, found))


def _validated(document: PlacedMapping, loading: Loading, problems: list[Problem]) -> Scenario:
    try:
        scenario = Scenario.model_validate(document, context=loading)
    except ValidationError as error:
        raise _in_order(problems + problems_of(error, partial(follow, document))) from None
    if problems:
        raise _in_order(problems)
    return in_format(scenario, scenario.format)


def _in_order(problems: list[Problem]) -> InputError:
    def order(problem: Problem) -> tuple[str, int, int]:
        place = problem.place or Place("")
        return place.file, place.line or 0, place.column or 0

    return InputError.of(sorted(dict.fromkeys(problems), key=order))
