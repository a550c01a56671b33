"""Holds what `diff` found to the digests, since a run knows more of its tables than keys tell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from riskrun.audit.causes import Cause, possible_causes
from riskrun.audit.changes import Role
from riskrun.audit.differences import Differences
from riskrun.audit.outline import Outline


def hold_to_digests(
    found: Differences, old: Outline, new: Outline, records: Sequence[Mapping[str, Any]]
) -> None:
    """`records` has the record's `scenario` of each side that has been run."""
    model = _differ(*(about.get("model_digest") for about in records))
    control = _differ(*(about.get("control_digest") for about in records))
    in_keys = _differ(old.model_digest, new.model_digest)
    if (in_keys if model is None else model) is False:
        found.keys = [replace(key, role=min(key.role, Role.CONTROL)) for key in found.keys]
    if control is False:
        found.causes = []
    elif model is False and old.keys["format"] != 1:  # Its `model_digest` covers no table.
        found.causes = [cause for cause in found.causes if cause.role < Role.MODEL]
    if len(records) < 2 or (control and found.role < Role.CONTROL):
        found.causes += possible_causes(old, new)
    if in_keys and found.role < Role.MODEL:
        found.notes.append(
            "`model_digest` differs, but only because a list is in another order that has no "
            "meaning. The random draws may differ."
        )
    elif model and found.role < Role.MODEL:
        text = "`model_digest` differs, by the content of a table that a plugin reads"
        found.causes.append(Cause("a table of parameters", text, Role.MODEL))
    elif control and found.role == Role.NIGHTLY:
        text = "`control_digest` differs, by the order of a list or by a file among the inputs"
        found.causes.append(Cause("a list's order or a file", text, Role.CONTROL))


def _differ(*digests: str | None) -> bool | None:
    """None unless there are two."""
    return digests[0] != digests[1] if len(digests) == 2 and all(digests) else None
