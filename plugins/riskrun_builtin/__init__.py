"""riskrun's own components: one folder per kind, and one component per file.

Discovery imports the kinds' folders alone. Their files hold keys and help, and call into
`analytics`, `pricing` and `kernels`, which load when they are first used.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType

import riskrun

_LIBRARIES = ("analytics", "kernels", "pricing")


def _public_modules(package: ModuleType) -> Iterator[ModuleType]:
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("_") and found.name not in _LIBRARIES:
            yield importlib.import_module(f"{package.__name__}.{found.name}")


@riskrun.hookimpl
def riskrun_components() -> list[type[riskrun.Component]]:
    return [
        member
        for folder in _public_modules(importlib.import_module(__name__))
        for module in _public_modules(folder)
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, riskrun.Component)
        and member.__module__ == module.__name__
        and not member.model_fields["type"].is_required()
    ]


@riskrun.hookimpl
def riskrun_environment() -> dict[str, str]:
    from riskrun_builtin.kernels import native

    return {"kernels": "c" if native.is_compiled() else "numpy"}
