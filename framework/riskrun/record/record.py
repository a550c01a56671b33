"""The run record: everything that a run found, as plain data."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskrun.record.frames import as_frame
from riskrun.record.headline import Chapter
from riskrun.record.sections import Section, Table


@dataclass(frozen=True, repr=False)
class Record:
    """What `riskrun.run` returns."""

    scenario: Mapping[str, Any]
    inputs: Sequence[Mapping[str, str]]
    environment: Mapping[str, Any]
    results: Sequence[Mapping[str, Any]]
    tables: Mapping[str, Sequence[Mapping[str, Any]]]
    warnings: Sequence[Mapping[str, str]]
    sections: Sequence[Section] = field(compare=False)
    """The reports' tables, charts and notes, in the order in which they are shown."""
    unused: Sequence[str] = field(default=(), compare=False)
    """The parts of the model that no method or report asked for, such as `covariance`."""
    pack_digest: str | None = field(default=None, compare=False)
    """The digest of the audit pack, if one was written. Keep it apart from the pack."""
    stamp: Mapping[str, Any] | None = field(default=None, compare=False)
    """If one was asked for: the `time`, the `user`, the git `commit`, and whether the scenario was
    `modified` since."""
    _choices: Mapping[str, str] = field(default_factory=dict, compare=False)
    _reports: Sequence[tuple[str, Sequence[Table]]] = field(default=(), compare=False)
    """Each report's type, with its tables."""
    _chapters: Sequence[Chapter] = field(default=(), compare=False)
    _previous: Sequence[Mapping[str, Any]] = field(default=(), compare=False)
    """The previous run's figures, for the verdict."""
    _grave_codes: Collection[str] = field(default=(), compare=False)
    _unmeasured_codes: Collection[str] = field(default=(), compare=False)

    @property
    def breached(self) -> bool:
        """Whether a report found a limit breached."""
        return any(isinstance(section, Table) and section.breach for section in self.sections)

    def to_dict(self) -> dict[str, Any]:
        """The record as strict JSON values: what `riskrun FILE --json` prints."""
        keys = ["scenario", "inputs", "environment", "results", "tables", "warnings"]
        if self.stamp:
            keys.append("stamp")
        return {"format": 1, **{key: copy.deepcopy(getattr(self, key)) for key in keys}}

    def to_frame(self, table: str = "results", scope: str | None = None) -> Any:
        """The results, or a report's table, as a pandas DataFrame.

        `scope` keeps only its rows: `total` gives each figure of the results once.
        """
        return as_frame({"results": self.results, **self.tables}, table, scope)

    def __repr__(self) -> str:
        from riskrun.render.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from riskrun.render.notebook import record_html

        return record_html(self)
