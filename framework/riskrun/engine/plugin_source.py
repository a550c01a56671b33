"""Finds and hashes the source of third parties' plugins, which `control_digest` covers."""

import ast
import glob
import hashlib
import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import metadata
from itertools import accumulate
from pathlib import Path
from typing import Any

from riskrun.core.component import Component, Settings
from riskrun.core.registry import PROJECT, Registry
from riskrun.scenario.loader import Loaded
from riskrun.scenario.parameters import content_hash

_CODE = (".py", ".pyx", ".c", ".h", ".cpp", ".hpp", ".rs", ".html")
_PARAMETERS = (".json", ".yaml", ".yml", ".toml", ".csv")
"""With the code, all that is hashed. Nothing that depends on where it was built is."""
SOURCE_OF = "source of "
"""Starts the key of a package's hash in a record's `environment`."""

_distributions = cache(metadata.packages_distributions)


def plugin_sources(loaded: Loaded) -> dict[str, str]:
    """The hash of each third party's package that defines a component in use, or a base of one."""
    kinds = _theirs(loaded.components, loaded.loading.registry)
    return {package: _running_hash(kind) for package, kind in kinds.items()}


def installed_files(registry: Registry) -> dict[str, dict[str, Path]]:
    """The files of each package that a run of every component would hash."""
    kinds = _theirs([entry.component for entry in registry.entries()], registry)
    return {package: _source_files(package) for package in kinds}


def source_hash(contents: Mapping[str, bytes]) -> str:
    hashes = {name: content_hash(content) for name, content in contents.items()}
    return "sha256:" + hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()


def recorded_sources(environment: Mapping[str, Any]) -> dict[str, str]:
    """What `plugin_sources` gave for the run that has this environment."""
    keys = (key for key in environment if key.startswith(SOURCE_OF))
    return {key.removeprefix(SOURCE_OF): str(environment[key]) for key in keys}


def without_sources(environment: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in environment.items() if not key.startswith(SOURCE_OF)}


def _theirs(components: Iterable[type[Component]], registry: Registry) -> dict[str, type]:
    """A class of each third party's package, by the package's name."""
    ours = {PROJECT, *(_package_of(e.component) for e in registry.entries() if e.is_built_in)}
    bases = {base for kind in components for base in kind.__mro__ if issubclass(base, Settings)}
    found = {_package_of(kind): kind for kind in bases}
    return {package: found[package] for package in sorted(found.keys() - ours)}


def _package_of(kind: type) -> str:
    """The outermost that has a file: a namespace above it is shared with other distributions."""
    names = _outermost_first(kind.__module__)
    return next((name for name in names if _file_of(name)), kind.__module__)


def _outermost_first(module: str) -> Iterator[str]:
    return accumulate(module.split("."), "{}.{}".format)


def _file_of(module: str) -> str | None:
    return getattr(sys.modules.get(module), "__file__", None)


@cache
def _running_hash(kind: type) -> str:
    """Once for a class, since a later edit does not reach the code that is running."""
    files = _source_files(_package_of(kind))
    return source_hash({name: file.read_bytes() for name, file in files.items()})


def _source_files(package: str) -> dict[str, Path]:
    """Its own files and its helpers', by their names from the folder that holds them all.

    A helper lies beside the package, is imported by it or by a helper, and belongs to no other
    distribution. Imports are read from the text, as one inside a function may not have run yet.
    """
    if not (main := Path(_file_of(package) or "")).is_file():
        return {}
    start = main.parent if main.stem == "__init__" else main
    root, own = start.parents[package.count(".")], _owners(package)
    found, places = {}, [start]
    for place in places:  # It grows as helpers are found.
        for file in _files_at(place):
            found[name := file.relative_to(root).as_posix()] = file
            for module in _imports(name, file) if file.suffix == ".py" else ():
                helper = _module_at(root, module)
                if helper and helper not in places and _owners(module) <= own:
                    places.append(helper)
    return found


def _owners(module: str) -> set[str]:
    return set(_distributions().get(module.partition(".")[0], ()))


def _files_at(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    names = glob.glob("**", root_dir=path, recursive=True)  # It skips hidden files.
    return [path / n for n in names if n.endswith(_CODE + _PARAMETERS) and (path / n).is_file()]


def _module_at(root: Path, module: str) -> Path | None:
    """The outermost package's folder, or the module's own file."""
    for name in _outermost_first(module):
        folder = root.joinpath(*name.split("."))
        if (folder / "__init__.py").is_file():
            return folder
        if (file := Path(f"{folder}.py")).is_file():
            return file
    return None


def _imports(name: str, file: Path) -> Iterator[str]:
    """Each dotted name that a file imports. It may end in something that is no module."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # Such as a template, which nothing imports.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = name.split("/")[: -node.level] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, (*above, node.module, alias.name)))
