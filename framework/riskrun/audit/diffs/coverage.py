"""Holds what `diff` found to the digests, since a run knows more of its tables than keys tell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from riskrun.audit.diffs.causes import Cause, possible_causes
from riskrun.audit.diffs.changes import Change, Role
from riskrun.audit.diffs.differences import Differences
from riskrun.audit.diffs.outline import Outline

_MODEL, _CONTROL = "model_digest", "control_digest"
_REORDERED = "differs, but only because a list is in another order that has no meaning."


def hold_to_digests(
    found: Differences, old: Outline, new: Outline, records: Sequence[Mapping[str, Any]]
) -> None:
    """`records` has the digests of each side that has been run."""
    model, control = _differ(_MODEL, records), _differ(_CONTROL, records)
    model_keys, control_keys = (
        _differ(key, [old.digests, new.digests]) for key in (_MODEL, _CONTROL)
    )
    if (model_keys if model is None else model) is False:
        found.keys = [replace(key, role=min(key.role, Role.CONTROL)) for key in found.keys]
    if control is False:
        found.causes = []
        found.keys = list(map(_as_nightly, found.keys))
    elif model is False and old.keys["format"] != 1:  # Its `model_digest` covers no table.
        found.causes = [cause for cause in found.causes if cause.role < Role.MODEL]
    if len(records) < 2 or (control and found.role < Role.CONTROL):
        found.causes += possible_causes(old, new)
    # What is left over is a difference in a digest that nothing above accounts for.
    if model_keys and found.role < Role.MODEL:
        found.notes.append(f"`{_MODEL}` {_REORDERED} The random draws may differ.")
    elif model and found.role < Role.MODEL:
        text = f"`{_MODEL}` differs, by the content of a table that a plugin reads"
        found.causes.append(Cause("a table of parameters", text, Role.MODEL))
    elif control_keys and found.role == Role.NIGHTLY:
        found.notes.append(f"`{_CONTROL}` {_REORDERED}")
    elif control and found.role == Role.NIGHTLY:
        text = f"`{_CONTROL}` differs, by the content of a file that a variant or a plugin reads"
        found.causes.append(Cause("a file among the inputs", text, Role.CONTROL))


def _as_nightly(key: Change) -> Change:
    """Other text under the same `control_digest` is a path, as that of a variant's history."""
    is_text = isinstance(key.before, str) and isinstance(key.after, str)
    return replace(key, role=Role.NIGHTLY) if is_text else key


def _differ(key: str, sides: Sequence[Mapping[str, Any]]) -> bool | None:
    """None unless both sides have that digest."""
    digests = [side[key] for side in sides if side.get(key)]
    return digests[0] != digests[1] if len(digests) == 2 else None
