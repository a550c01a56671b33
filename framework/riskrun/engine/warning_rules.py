"""Which warnings end a run: the grave ones that `allow` omits, and those that `fail_on` lists."""

from collections.abc import Iterable, Iterator

from riskrun.core.component import Component
from riskrun.core.errors import KeyPath, Problem, nearest_name, suggestion
from riskrun.core.findings import Finding
from riskrun.core.pasteable import as_flow
from riskrun.scenario.loader import Loaded

ORDINARY_CODES = (
    "adjustment_matters",
    "carry_hides_risk",
    "coarse_levels",
    "constant_series",
    "few_tail_outcomes",
    "gaps_filled",
    "gaps_skipped",
    "jump",
    "matured",
    "move_unknown",
    "no_total",
    "not_explained",
    "not_reproduced",
    "other_book",
    "overlapping_covers",
    "plugin_failed",
    "precision_not_reached",
    "proxied",
    "repeated_id",
    "repeated_rows",
    "seven_day_history",
    "split_events",
    "stale_prices",
    "steps_joined",
    "suspect_benchmark",
    "unused_setting",
    "weekend_rows",
)
GRAVE_CODES = (
    "contradicted",
    "ignored_term",
    "mixed_currencies",
    "no_positions",
    "no_risk",
    "repeated_events",
    "suspect_unit",
    "uncalculated_formula",
    "unknown_book",
    "unreconciled",
)
"""The framework's own codes. A component declares its own."""
UNMEASURED_CODES = ("carry_hides_risk", "constant_series", "no_total", "stale_prices")


def declared(components: Iterable[type[Component]], *kinds: str) -> set[str]:
    """The codes of those kinds that these components and their base classes declare."""
    classes = {base for component in components for base in component.__mro__}
    return {code for base in classes for kind in kinds for code in vars(base).get(kind) or ()}


class WarningRules:
    """A scenario's `allow` and `fail_on`. A plugin that it does not use makes no warning grave."""

    def __init__(self, loaded: Loaded) -> None:
        self._scenario, entries = loaded.scenario, loaded.loading.registry.entries()
        built_in = {entry.component for entry in entries if entry.is_built_in}
        plugins = loaded.components - built_in
        every = [*plugins, *(entry.component for entry in entries)]
        self.grave = {*GRAVE_CODES, *declared(built_in | plugins, "grave_codes")}
        self.unmeasured = {*UNMEASURED_CODES, *declared(built_in | plugins, "unmeasured_codes")}
        self._known = sorted(
            {*ORDINARY_CODES, *GRAVE_CODES, *declared(every, "warning_codes", "grave_codes")}
        )
        self._is_open = any(p.warning_codes is None and not p.grave_codes for p in plugins)
        """Whether a plugin in use may give codes that it has not declared."""

    def unknown_codes(self) -> list[Problem]:
        """A misspelt code would never stop a run, nor allow one."""
        return [
            Problem(f"there is no warning '{code}'; {suggestion(code, self._known)}", key=key)
            for code, key in self._written_codes()
            if code not in self._known and not self._is_open
        ]

    def likely_slips(self, found: Iterable[Finding]) -> Iterator[str]:
        """On each code that passes only as a plugin might give it, and is much like a known one."""
        given = {*self._known, *(finding.code for finding in found)}
        for code, (key, *_) in self._written_codes() if self._is_open else ():
            if code not in given and (meant := nearest_name(code, self._known)):
                yield f"`{key}` lists '{code}', which nothing declares; did you mean '{meant}'?"

    def stops(self, found: Iterable[Finding]) -> Iterator[Problem]:
        fatal, takes_wider = self._scenario.fail_on, self._scenario.fail_on_findings == "all"
        for finding in found:
            code, message = finding.code, finding.message
            if code in fatal and (takes_wider or not finding.wider):
                yield Problem(
                    f"{message}; `fail_on` lists {code}", key=("fail_on", fatal.index(code))
                )
            elif code in self.grave and (entry := self._entry_to_allow(finding)):
                message += f". If it is right as it is, add {entry} to `allow`"
                yield Problem(message, component=finding.component)

    def _entry_to_allow(self, finding: Finding) -> str | None:
        """None if `allow` has it already."""
        allow, code = self._scenario.allow, finding.code
        if allow == "all" or code in allow:
            return None
        allowed = {s for entry in allow if isinstance(entry, dict) for s in entry.get(code, ())}
        left = [str(s) for s in dict.fromkeys(finding.subjects) if s not in allowed]
        if not finding.subjects or len(left) > 12:
            return f"`{code}`"
        return f"`{as_flow({code: left})}`" if left else None

    def _written_codes(self) -> Iterator[tuple[str, KeyPath]]:
        scenario = self._scenario
        yield from ((code, ("fail_on", at)) for at, code in enumerate(scenario.fail_on))
        for at, entry in enumerate(() if scenario.allow == "all" else scenario.allow):
            yield from (
                (code, ("allow", at)) for code in ([entry] if isinstance(entry, str) else entry)
            )
