"""Finds components by kind and type, and knows the package that each came from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

import pluggy

from riskrun.core.component import Component
from riskrun.core.errors import InputError, PluginError, nearest_name, suggestion

PROJECT = "riskrun"
hookimpl = pluggy.HookimplMarker(PROJECT)


class _Hooks:
    @pluggy.HookspecMarker(PROJECT)
    def riskrun_components(self) -> Iterable[type[Component]]:
        """Return the component classes that this plugin adds."""
        return ()

    @pluggy.HookspecMarker(PROJECT)
    def riskrun_environment(self) -> Mapping[str, str]:
        """Return what, beside its version, decides the last digits of this plugin's figures."""
        return {}


@dataclass(frozen=True)
class Entry:
    """A registered component and its distribution."""

    component: type[Component]
    package: str
    version: str

    @property
    def is_built_in(self) -> bool:
        return self.package == PROJECT

    def gives_way_to(self, other: "Entry") -> bool:
        return bool(self.component.added_in_release) and self.is_built_in and not other.is_built_in


class Registry:
    """The components that a scenario can name."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(_Hooks)
        self._entries: dict[tuple[str, str], Entry] = {}
        self._packages: dict[str | None, str] = {}
        self.failures: dict[str, str] = {}
        """Why each plugin that could not be loaded failed, by package."""

    @classmethod
    def installed(cls) -> Self:
        """A registry of every plugin in the entry point group `riskrun`."""
        registry = cls()
        for point in metadata.entry_points(group=PROJECT):
            about = point.dist.metadata if point.dist else {"Name": point.name, "Version": ""}
            try:
                components = registry._offered_by(point.load(), about["Name"])
            except (Exception, SystemExit) as error:
                registry.failures[about["Name"]] = f"{type(error).__name__}: {error}"
            else:
                registry.add(components, about["Name"], about["Version"])
        return registry

    def _offered_by(self, plugin: object, package: str) -> list[type[Component]]:
        others = self._manager.get_plugins()
        self._packages[self._manager.register(plugin)] = package
        answers = self._manager.subset_hook_caller("riskrun_components", others)()
        if not answers:
            raise TypeError("it has no `riskrun_components` hook that returns components")
        return [_checked(component) for answer in answers for component in answer]

    def add(self, components: Iterable[type[Component]], package: str, version: str = "") -> None:
        """Register components, as a plugin's entry point does."""
        for component in map(_checked, components):
            key = (component.kind, component.type_name())
            entry = Entry(component, package, version)
            earlier = self._entries.setdefault(key, entry)
            if earlier.gives_way_to(entry):
                self._entries[key] = entry
            elif earlier.component is not component and not entry.gives_way_to(earlier):
                raise PluginError(
                    f"the packages {earlier.package} and {package} both offer the {key[0]} "
                    f"'{key[1]}'; uninstall one of them, or rename one component"
                )

    def environment_of(self, package: str) -> dict[str, str]:
        """What a package's `riskrun_environment` hook says, if it has one."""
        hooks = self._manager.hook.riskrun_environment.get_hookimpls()
        try:
            said: list[Any] = [
                h.function() for h in hooks if self._packages.get(h.plugin_name) == package
            ]
            return {str(key): str(value) for facts in said for key, value in facts.items()}
        except InputError:
            raise
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
            raise PluginError(f"the `riskrun_environment` of {package} failed: {fault}") from error

    def entries(self) -> list[Entry]:
        return [self._entries[key] for key in sorted(self._entries)]

    def names(self, kind: str) -> list[str]:
        return sorted(name for of_kind, name in self._entries if of_kind == kind)

    def find(self, kind: str, name: str) -> type[Component] | None:
        entry = self._entries.get((kind, name))
        return entry.component if entry else None

    def entry_of(self, component: object) -> Entry | None:
        """The entry of a component, given as an instance or as a class."""
        wanted = component if isinstance(component, type) else type(component)
        return next((e for e in self._entries.values() if e.component is wanted), None)

    def remedy(self, kind: str, name: str) -> str:
        """What to do about a type that is not registered."""
        remedy = suggestion(name, self.names(kind))
        if not nearest_name(name, self.names(kind)):
            remedy += ", or install the plugin that has it"
        for package, reason in self.failures.items():
            remedy += f" (the plugin {package} failed to load: {reason})"
        return remedy


class NotingRegistry(Registry):
    """One run's view of a registry. It notes what is looked up, also for a table or a variant."""

    def __init__(self, registry: Registry | None = None) -> None:
        vars(self).update(vars(registry or Registry.installed()))
        self.found: set[type[Component]] = set()

    def find(self, kind: str, name: str) -> type[Component] | None:
        component = super().find(kind, name)
        if component is not None:
            self.found.add(component)
        return component


def _checked(component: object) -> type[Component]:
    if not (isinstance(component, type) and issubclass(component, Component)):
        raise TypeError(f"{component!r} is not a subclass of a riskrun contract")
    if not hasattr(component, "kind"):
        raise TypeError(f"{component.__name__} must subclass a contract, such as riskrun.Severity")
    if not isinstance(component.model_fields["type"].default, str):
        raise TypeError(f'{component.__name__} needs a field `type: Literal["name"] = "name"`')
    return component
