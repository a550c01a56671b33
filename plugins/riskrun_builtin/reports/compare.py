"""The same scenario under other settings, side by side."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from pydantic import Field

from riskrun import Column, InputError, Problem, Report, Run, Section, Table, each
from riskrun_builtin.reports._columns import METHOD, for_display, result_columns, sampling_note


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
            with self._variant(run, name) as variant:
                variant.check()

        each(self.variants, check_variant)

    def build(self, run: Run) -> Iterable[Section]:
        rows = []
        for name in self.variants:
            with self._variant(run, name) as variant:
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

    @contextmanager
    def _variant(self, run: Run, name: str) -> Iterator[Run]:
        """The variant's run. An error in it points at the variant."""
        try:
            variant = run.variant(name, self.variants[name]) if self.variants[name] else run
            with variant.placing_errors():
                yield variant
        except InputError as error:
            problems: list[Problem] = []
            for problem in error.problems:
                in_file = problem.place is not None and problem.place.line is not None
                key = problem.place.file.removeprefix("--set ") if problem.place else ""
                message = f"in the variant '{name}', {problem if in_file else problem.message}"
                problems += self.error(message, "variants", name, key).problems
            raise InputError.of(problems) from None
