"""Seals a scenario with its overrides, and loads it again from the sealed files alone."""

from collections.abc import Mapping

from riskrun.core.errors import InputError, listing
from riskrun.core.files import SealedFiles
from riskrun.core.registry import Registry
from riskrun.scenario.digest import resolved
from riskrun.scenario.loader import Loaded, Source, load
from riskrun.scenario.writer import as_yaml, portable
from riskrun.scenario.yaml_reader import read_yaml

_FROM_PYTHON = "from-python.yaml"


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
        values,
        registry=registry,
        files=SealedFiles({**inputs, **scenarios}, folder),
        overrides_folder=overrides_folder,
    )
