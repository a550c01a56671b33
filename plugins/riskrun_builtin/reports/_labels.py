"""A book's positions by a label, for the reports that take one in `by`."""

from collections.abc import Sequence

from riskrun import Indices, Report, Run, suggestion
from riskrun_builtin.reports._books import rows_by_name


def has_label(run: Run, label: str) -> bool:
    return label.casefold() in {key.casefold() for own in run.book.positions for key in own.labels}


def rows_by_label(
    report: Report, run: Run, label: str, others: Sequence[str]
) -> dict[str, Indices]:
    """`others` are what else the report's `by` may be, for the message about an unknown label."""
    positions = run.book.positions
    if positions and not has_label(run, label):
        known = [*others, *dict.fromkeys(key for own in positions for key in own.labels)]
        raise report.error(f"no position has the label '{label}'; {suggestion(label, known)}", "by")
    labels = [{key.casefold(): text for key, text in own.labels.items()} for own in positions]
    return rows_by_name([own.get(label.casefold()) or f"(no {label})" for own in labels])
