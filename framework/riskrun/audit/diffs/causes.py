"""Says what an approval of one side does not cover in the other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from riskrun.audit.diffs.changes import Role
from riskrun.audit.diffs.outline import Outline
from riskrun.scenario.parameters import content_hash


@dataclass(frozen=True)
class Cause:
    """A change that an approval covers, and that no key shows."""

    subject: str
    text: str
    role: Role


def parameter_causes(old: Outline, new: Outline) -> Iterator[Cause]:
    """A table that only one side names is a change of its key."""
    for key in filter(new.parameters.__contains__, old.parameters):
        was, now = old.parameters[key], new.parameters[key]
        is_renamed, is_known = was.path != now.path, was.content and now.content
        if is_known and was.content != now.content:
            what = f"{now.path} differs from {was.path}" if is_renamed else f"{now.path} changed"
            yield Cause(key, f"{key}: the content of {what}", now.role)
        elif is_renamed and not is_known:
            yield Cause(key, f"{key}: {now.path} may hold other values than {was.path}", now.role)


def possible_causes(old: Outline, new: Outline) -> Iterator[Cause]:
    """The changed files of which only a run can tell whether they hold parameters."""
    for path in filter(new.unexplained.__contains__, old.unexplained):
        was, now = old.inputs[path], new.inputs[path]
        if was and now and content_hash(was) != content_hash(now):
            yield Cause(path, f"{path} changed, which a variant or a plugin reads", Role.CONTROL)


def unseen_model_tables(old: Outline, new: Outline) -> list[str]:
    tables = (*old.parameters.values(), *new.parameters.values())
    return [table.path for table in tables if table.role == Role.MODEL and not table.content]


def plugin_causes(
    was: Mapping[str, str], now: Mapping[str, str], *, are_in_use: bool
) -> Iterator[Cause]:
    """`are_in_use` if both are all that a run used, and not just those that are installed."""
    for package in {**was, **now}:
        subject = f"the plugin {package}"
        if package in was and package in now and was[package] != now[package]:
            text = f"the source of {subject} changed: {was[package][:19]} -> {now[package][:19]}"
            yield Cause(subject, text, Role.CONTROL)
        elif are_in_use and (package in was) != (package in now):
            side = "first" if package in was else "second"
            yield Cause(subject, f"only the {side} uses {subject}", Role.CONTROL)
