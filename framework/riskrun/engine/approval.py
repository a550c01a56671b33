"""The two digests by which a scenario is approved, and the refusal of a run that has neither."""

import re
from collections.abc import Mapping
from typing import Any

from riskrun.core.errors import InputError
from riskrun.engine.plugin_source import plugin_sources, recorded_sources
from riskrun.scenario.digest import control_digest, model_digest
from riskrun.scenario.loader import Loaded
from riskrun.scenario.parameters import read_parameters, without_nightly_paths


def approval_digests(
    loaded: Loaded, environment: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """Of a scenario that has been checked. A replay gives the `environment` that was recorded."""
    sources = plugin_sources(loaded) if environment is None else recorded_sources(environment)
    return {"model_digest": model_digest(loaded), "control_digest": control_digest(loaded, sources)}


def settle_approval(loaded: Loaded, expected: str | None) -> None:
    """Between a run's checks and its work: fix what the digests cover, and hold them to account."""
    files = loaded.loading.files
    read_parameters(loaded.parts, files)
    for changes, orders in loaded.variants:
        # A digest sorts keys, so an order that the variant brings goes under one that is no key.
        reordered = {"": orders} if orders and orders != loaded.orders else {}
        loaded.controlled[id(changes)] = without_nightly_paths(changes, files) | reordered
    if expected is not None:
        refuse_unexpected(approval_digests(loaded), expected)


def refuse_unexpected(about: Mapping[str, Any], expected: str | None) -> None:
    model, control = about["model_digest"], about["control_digest"]
    if expected not in (None, model, control):
        raise InputError(
            f"this is not the expected model {expected}: its model digest is {model}, and its "
            f"control digest {control}; `riskrun diff` against an approved pack names the cause"
        )


def parsed_digest(text: str) -> str:
    """A digest as a record spells it."""
    if not (found := re.fullmatch(r"(?:sha256:)?([0-9a-f]{64})", str(text).strip().lower())):
        raise InputError(f"'{text}' is not a digest; give sha256: and all 64 digits")
    return f"sha256:{found[1]}"
