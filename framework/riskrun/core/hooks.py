"""The hook through which a plugin offers its components."""

from collections.abc import Iterable

import pluggy

from riskrun.core.component import Component

PROJECT = "riskrun"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def riskrun_components() -> Iterable[type[Component]]:
    """Return the component classes that this plugin adds."""
    return ()
