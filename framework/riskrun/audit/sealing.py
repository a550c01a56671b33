"""Seals a scenario with its overrides, and loads it again from the sealed files alone."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riskrun.core.errors import InputError, listing
from riskrun.core.fields import DataPath
from riskrun.core.files import SealedFiles
from riskrun.core.registry import Registry
from riskrun.scenario.digest import resolved
from riskrun.scenario.loader import Loaded, Source, load
from riskrun.scenario.writer import as_yaml, portable
from riskrun.scenario.yaml_reader import read_yaml

_FROM_PYTHON = "from-python.yaml"
_IN_MEMORY = "memory-"


class _ReplayFiles(SealedFiles):
    """Names files in messages as the first run did, so that its warnings come out the same."""

    def __init__(self, contents: Mapping[str, bytes], folder: str) -> None:
        super().__init__(contents)
        self._first_folder = Path(folder)

    def shown(self, path: str) -> str:
        is_file = not path.startswith(_IN_MEMORY)
        return os.path.normpath(self._first_folder / path) if is_file else path


def sealed_overrides(loaded: Loaded) -> str:
    return as_yaml(portable(loaded.overrides, loaded.loading.files))


def sealed_scenarios(source: Source, loaded: Loaded) -> dict[str, bytes]:
    """The main scenario's text by its path, then those that it extends. A mapping becomes YAML."""
    files = loaded.loading.files
    if not isinstance(source, Mapping):
        return dict(files.scenarios)
    plain, wanted, lost = portable(source, files), resolved(loaded.scenario), ["the scenario"]
    # Python's "10" is a number in most keys, but stays text in a key that takes anything.
    for quote_numbers in (True, False):
        text = as_yaml(plain, quote_numbers=quote_numbers).encode()
        scenarios = {_FROM_PYTHON: text, **files.scenarios}
        try:
            again = reloaded(scenarios, {}, sealed_overrides(loaded), loaded.loading.registry)
        except InputError:
            continue
        found = resolved(again.scenario)
        if not (lost := [f"`{key}`" for key in wanted if wanted[key] != found[key]]):
            return scenarios
    raise InputError(
        f"{listing(lost)} cannot be written as YAML, so a pack could not be replayed; "
        "give only text, numbers, dates, lists, mappings and tables"
    )


def reloaded(
    scenarios: Mapping[str, bytes],
    inputs: Mapping[str, bytes],
    overrides: str,
    registry: Registry,
    folder: str = "",
    overrides_folder: str = "",
) -> Loaded:
    values, _ = read_yaml(overrides, "the overrides", "")
    if not isinstance(values, Mapping) or not scenarios:
        raise InputError("the pack does not say what to run; restore it")
    return load(
        next(iter(scenarios)),
        _with_tables(values, inputs),
        registry=registry,
        files=_ReplayFiles({**inputs, **scenarios}, folder),
        overrides_folder=overrides_folder,
    )


def _with_tables(value: Any, inputs: Mapping[str, bytes]) -> Any:
    """A table from memory is in no folder, unlike the other paths in an override."""
    if isinstance(value, Mapping):
        return {key: _with_tables(item, inputs) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_tables(item, inputs) for item in value]
    is_table = isinstance(value, str) and value.startswith(_IN_MEMORY) and value in inputs
    return DataPath(value) if is_table else value
