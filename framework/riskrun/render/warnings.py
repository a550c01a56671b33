"""A run's warnings, grouped for a reader. The record keeps each one."""

from collections.abc import Iterable, Mapping

MOST_SHOWN = 3
"""Of one code's messages, before the others are folded away."""


def by_code(warnings: Iterable[Mapping[str, str]]) -> dict[str, list[str]]:
    """Each code's messages, in the order in which the codes first came."""
    groups: dict[str, list[str]] = {}
    for warning in warnings:
        groups.setdefault(warning.get("code", ""), []).append(warning.get("message", ""))
    return groups


def counts_in_words(warnings: Iterable[Mapping[str, str]]) -> str:
    return ", ".join(f"{len(own):,} {code}" for code, own in by_code(warnings).items())
