"""What a run ran on: the releases, the plugins that it used, and the numeric libraries."""

import hashlib
import platform
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from riskrun.core.registry import PROJECT
from riskrun.engine.plugin_source import SOURCE_OF, plugin_sources
from riskrun.scenario.loader import Loaded

_SOURCE = (".py", ".html", ".c", ".h")


def environment(loaded: Loaded) -> dict[str, Any]:
    registry = loaded.loading.registry
    entries = filter(None, map(registry.entry_of, loaded.components))
    plugins = dict(sorted((entry.package, entry.version) for entry in entries))
    said = {
        key if package == PROJECT else f"{package} {key}": value
        for package in plugins
        for key, value in registry.environment_of(package).items()
    }
    sources = {SOURCE_OF + package: hashed for package, hashed in plugin_sources(loaded).items()}
    return {**machine(), **said, **sources, "plugins": plugins}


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
