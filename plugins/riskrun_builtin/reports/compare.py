"""The same scenario under other settings, side by side."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from riskrun import Column, Report, Run, Section, Table, each
from riskrun_builtin.reports._columns import METHOD, for_display, result_columns, sampling_note
from riskrun_builtin.reports._variants import varied


class Compare(Report):
    """Runs variants of the scenario, each with some keys changed as by `--set`.

    A variant with no changes, `{}`, is the scenario itself. All share the seed, so that the
    differences between them are less noisy than the figures.
    """

    type: Literal["compare"] = "compare"
    variants: dict[str, dict[str, Any]] = Field(
        min_length=1, description="For each name, the dotted keys to change and their values."
    )

    def check(self, run: Run) -> None:
        def check_variant(name: str) -> None:
            with varied(self, run, name, self.variants[name]) as variant:
                variant.check()

        each(self.variants, check_variant)

    def build(self, run: Run) -> Iterable[Section]:
        rows = []
        for name in self.variants:
            with varied(self, run, name, self.variants[name]) as variant:
                methods = [self.chosen_method(variant)] if self.method else []
                rows += [{"variant": name, **row} for row in variant.results(*methods)]
        shown = for_display(run, rows)
        leading = [Column("variant")]
        if len({row["label"] for row in rows}) > 1:
            leading.append(METHOD)
        columns, keys = result_columns(run, shown, *leading)
        title = f"Variants compared, {run.scenario.currency}"
        yield Table("compare", title, columns, rows, keys=keys, shown=0)
        note = sampling_note(rows)
        yield Table("compare", title, columns, shown, note, keys, shown=None, recorded=False)
