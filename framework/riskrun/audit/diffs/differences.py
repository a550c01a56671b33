"""All that `diff` found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from riskrun.audit.diffs.causes import Cause
from riskrun.audit.diffs.changes import Change, Role
from riskrun.audit.diffs.materiality import Materiality
from riskrun.audit.diffs.restatements import Restatement
from riskrun.audit.diffs.trades import Trade
from riskrun.audit.integrity.figures import TableChanges
from riskrun.audit.packs.layout import Shape


@dataclass(repr=False)
class Differences:
    """Two scenarios or two runs, compared."""

    sides: tuple[str, str]
    versions: tuple[str | None, str | None]
    keys: list[Change]
    causes: list[Cause]
    inputs: list[str]
    notes: list[str]
    """What could not be compared, and what differs without being a difference."""
    unseen: str | None = None
    """A part of the model that is not there to be compared."""
    trades: list[Trade] = field(default_factory=list)
    restated: list[Restatement] = field(default_factory=list)
    figures: dict[str, TableChanges] = field(default_factory=dict)
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    """The tables and warnings that only one run has."""
    faults: list[str] = field(default_factory=list)
    """Where a pack departs from its own manifest or record."""
    materiality: Materiality | None = None

    @property
    def role(self) -> Role:
        """That of the change which matters most."""
        roles = [key.role for key in self.keys] + [cause.role for cause in self.causes]
        return max(roles, default=Role.NIGHTLY)

    @property
    def model_changed(self) -> bool | None:
        """None if that cannot be told."""
        return True if self.role == Role.MODEL else None if self.unseen else False

    @property
    def differs(self) -> bool:
        in_figures = any(t.moves or t.lost_rows or t.new_rows for t in self.figures.values())
        found = self.keys, self.causes, self.inputs, self.trades, self.others, self.faults
        return in_figures or any(found)

    @property
    def passes(self) -> bool:
        """Whether the command exits with 0."""
        if self.materiality is None:
            return not self.differs
        return not (self.faults or self.materiality.is_exceeded)

    @property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        return {
            "positions": [
                {"id": t.name, "event": t.event, "before": t.before, "after": t.after}
                for t in self.trades
            ],
            "restated": [
                {"series": each.series, "date": day.isoformat(), "before": was, "after": now}
                for each in self.restated
                for day, was, now in each.rows()
            ],
            "keys": [{"key": c.key, "before": c.before, "after": c.after} for c in self.keys],
            "figures": list(self._figure_rows()),
        }

    def _figure_rows(self) -> Iterator[dict[str, Any]]:
        for table, changed in self.figures.items():
            for move in changed.moves:
                where = {"table": table, "row": move.label, "column": move.column}
                sizes = {"change": move.size, "change_se": move.error}
                yield {**where, "before": move.before, "after": move.after, **sizes}

    def to_dict(self) -> dict[str, Any]:
        """What `riskrun diff --json` prints."""
        return {
            "format": 1,
            "sides": list(self.sides),
            "differs": self.differs,
            "passes": self.passes,
            "model_changed": self.model_changed,
            "causes": [cause.text for cause in self.causes],
            "inputs": self.inputs,
            "tables": self.tables,
            "notes": [*self.faults, *self.others, *self._lone_rows(), *self.notes],
        }

    def _lone_rows(self) -> Iterator[str]:
        for table, changed in self.figures.items():
            for side, rows in (("first", changed.lost_rows), ("second", changed.new_rows)):
                yield from (f"Only the {side} has the row {row} of {table}" for row in rows)
