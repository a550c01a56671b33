"""What a run ran on: the releases, the plugins that it used, and the numeric libraries."""

import glob
import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from riskrun.core.component import Component, Settings
from riskrun.core.registry import PROJECT, Registry
from riskrun.scenario.loader import Loaded
from riskrun.scenario.parameters import content_hash

_SOURCE = (".py", ".html", ".c", ".h")
_PLUGIN_SOURCE = (
    *_SOURCE,
    ".pyx",
    ".cpp",
    ".hpp",
    ".rs",
    ".json",
    ".yaml",
    ".yml",
    ".toml",
    ".csv",
)
"""With the parameters that a plugin may ship, but nothing that depends on where it was built."""
_SOURCE_OF = "source of "


def environment(loaded: Loaded) -> dict[str, Any]:
    registry = loaded.loading.registry
    entries = filter(None, map(registry.entry_of, loaded.components))
    plugins = dict(sorted((entry.package, entry.version) for entry in entries))
    said = {
        key if package == PROJECT else f"{package} {key}": value
        for package in plugins
        for key, value in registry.environment_of(package).items()
    }
    sources = {_SOURCE_OF + package: hashed for package, hashed in plugin_sources(loaded).items()}
    return {**machine(), **said, **sources, "plugins": plugins}


def plugin_sources(loaded: Loaded) -> dict[str, str]:
    """The hash of each third party's package that defines a component in use, or a base of one."""
    return _sources(loaded.components, loaded.loading.registry)


def installed_sources(registry: Registry) -> dict[str, str]:
    """What `plugin_sources` would give for a run that used every component."""
    return _sources([entry.component for entry in registry.entries()], registry)


def _sources(components: Iterable[type[Component]], registry: Registry) -> dict[str, str]:
    entries = registry.entries()
    ours = {PROJECT, *(_package_of(entry.component) for entry in entries if entry.is_built_in)}
    kinds = {base for kind in components for base in kind.__mro__}
    theirs = [
        kind for kind in kinds if issubclass(kind, Settings) and _package_of(kind) not in ours
    ]
    return dict(sorted((_package_of(kind), _plugin_hash(kind)) for kind in theirs))


def recorded_sources(environment: Mapping[str, Any]) -> dict[str, str]:
    """What `plugin_sources` gave for the run that has this environment."""
    keys = (key for key in environment if key.startswith(_SOURCE_OF))
    return {key.removeprefix(_SOURCE_OF): str(environment[key]) for key in keys}


def without_sources(environment: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in environment.items() if not key.startswith(_SOURCE_OF)}


def _package_of(kind: type) -> str:
    """The outermost that has a file: a namespace above it is shared with other distributions."""
    names = accumulate(kind.__module__.split("."), "{}.{}".format)
    return next(
        (n for n in names if getattr(sys.modules.get(n), "__file__", None)), kind.__module__
    )


@cache
def _plugin_hash(kind: type) -> str:
    """Once for a class, since a later edit does not reach the code that is running."""
    module = sys.modules.get(_package_of(kind))
    files = {"": Path(file)} if (file := getattr(module, "__file__", None)) else {}
    for folder in getattr(module, "__path__", ()):
        names = glob.glob("**", root_dir=folder, recursive=True)  # It skips hidden files.
        files |= {Path(n).as_posix(): Path(folder, n) for n in names if n.endswith(_PLUGIN_SOURCE)}
    hashes = {name: content_hash(f.read_bytes()) for name, f in files.items() if f.is_file()}
    return "sha256:" + hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()


@cache
def machine() -> dict[str, str]:
    """The same in every run of this process. The instruction sets decide the last bits."""
    config: Any = np.show_config(mode="dicts")
    blas = config.get("Build Dependencies", {}).get("blas", {})
    simd = config.get("SIMD Extensions", {})
    return {
        **{name: metadata.version(name) for name in ("riskrun", "numpy", "scipy")},
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "blas": f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
        "cpu": " ".join([*simd.get("baseline", []), *simd.get("found", [])]),
    }


def code_digest(loaded: Loaded) -> str:
    """Covers the source of riskrun and of the plugins used, as two builds may share a version."""
    packages = {"riskrun", *(kind.__module__.split(".")[0] for kind in loaded.components)}
    return "sha256:" + hashlib.sha256(b"".join(map(_source_hash, sorted(packages)))).hexdigest()


@cache
def _source_hash(package: str) -> bytes:
    module, hashed = sys.modules.get(package), hashlib.sha256()
    files = [Path(file)] if (file := getattr(module, "__file__", None)) else []
    for folder in getattr(module, "__path__", ()):
        files += sorted(f for f in Path(folder).rglob("*") if f.suffix in _SOURCE)
    for source in filter(Path.is_file, files):
        hashed.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return hashed.digest()
