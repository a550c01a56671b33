"""The risk of each division, desk and book."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from riskrun import Column, Confidence, Headline, Node, Run, Section, Table, listing, method_labels
from riskrun_builtin.reports._books import indented, nodes_of
from riskrun_builtin.reports._charts import tree_of_amounts
from riskrun_builtin.reports._columns import horizon_words, smoothing_note, with_error
from riskrun_builtin.reports._headlines import contributor_headlines
from riskrun_builtin.reports._keys import HorizonReport, MarketReport, check_horizons, market_method

if TYPE_CHECKING:
    from riskrun_builtin.analytics.allocation.tree import NodeFigures


class HierarchyReport(MarketReport, HorizonReport):
    """The VaR and the ES of each node of the `hierarchy` alone, and its Euler share of the whole's.

    The shares of a node's children add up to its own. A negative share is a hedge.
    """

    added_in_release = "0.2"
    warning_codes = ("suspect_book",)

    type: Literal["hierarchy"] = "hierarchy"
    confidence: Confidence | None = Field(
        default=None, description="Default: the scenario's first."
    )

    def check(self, run: Run) -> None:
        MarketReport.check(self, run)
        HorizonReport.check(self, run)
        if not run.scenario.hierarchy:
            remedy = "list its tiers at the top, like `hierarchy: [division, desk, book]`"
            raise self.error(f"the scenario has no `hierarchy` to report on; {remedy}")
        check_horizons(run, market_method(self, run), [self.chosen_horizon(run)])
        nodes_of(run)

    def build(self, run: Run) -> Iterable[Section | Headline]:
        from riskrun_builtin.analytics.allocation.tree import Tree, TreeAllocation

        level, horizon = self.confidence or run.scenario.confidence[0], self.chosen_horizon(run)
        nodes, method = nodes_of(run), market_method(self, run)
        measured = run.with_confidence(level)
        found = TreeAllocation(measured, method, horizon, level, Tree(nodes)).figures()
        thin = [
            (n.path, x) for n, x in zip(nodes, found.standalone, strict=True) if x.has_few_outcomes
        ]
        if thin:
            run.warn_of_few_outcomes(thin[0][1], f"the VaR of {listing([p for p, _ in thin], 3)}")
        listed = run.scenario.methods
        label = method_labels(listed)[listed.index(method)] if method in listed else None
        where = {"method": method.type, "label": label, "horizon": horizon, "confidence": level}
        rows = [row | where for row in _rows(nodes, found)]
        title = f"Risk by {', '.join(run.scenario.hierarchy)}, {run.scenario.currency}: "
        title += f"{horizon_words(run, horizon)} at {level * 100:g}% ({method.type})"
        is_smoothed = found.euler.var_smoothed is not None
        figures = [*with_error(rows, "var", "VaR"), *with_error(rows, "es", "ES")]
        if is_smoothed:
            figures += [
                Column("contribution_smoothed", "Smoothed contribution", "money"),
                Column("share_smoothed", "Smoothed share", "percent"),
                Column("contribution", f"From one {run.scenario.period}", "money"),
            ]
        else:
            figures += with_error(rows, "contribution")
            figures.append(Column("share", "Share of VaR", "percent"))
        keys = [Column("node"), Column("depth", style="count")]
        risks = [(at, measure) for at in range(len(rows)) for measure in ("var", "es")]
        yield Table("hierarchy", title, [*keys, *figures], rows, shown=0, measures=risks)
        tree = [row | {"node": indented(node)} for row, node in zip(rows, nodes, strict=True)]
        note = _note(run, found)
        yield Table("hierarchy", title, [keys[0], *figures], tree, note, shown=None, recorded=False)
        heading = f"{'Smoothed contributions' if is_smoothed else 'Contributions'} to the VaR"
        amounts = (found.euler.var_smoothed or found.euler.var).values.tolist()
        yield tree_of_amounts(f"{heading} by node", nodes, amounts, run.scenario.currency)
        parents = {node.names[:-1] for node in nodes}
        leaves = [row for row, node in zip(rows, nodes, strict=True) if node.names not in parents]
        yield from contributor_headlines(run, method, leaves, "node", "node", "contribution")


def _rows(nodes: Sequence[Node], found: "NodeFigures") -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"node": node.path, "depth": node.depth, "positions": len(node.rows)}
        | {key: getattr(alone, key) for key in ("var", "var_se", "es", "es_se")}
        for node, alone in zip(nodes, found.standalone, strict=True)
    ]
    total = found.standalone[0].var
    for key, figure in (("contribution", found.euler.var), ("es_contribution", found.euler.es)):
        errors = figure.errors if figure else None
        for at, row in enumerate(rows):
            row[key] = float(figure.values[at]) if figure else None
            row[f"{key}_se"] = None if errors is None else float(errors[at])
    smoothed = found.euler.var_smoothed
    for at, row in enumerate(rows):
        row["share"] = row["contribution"] / total if total else None
        row["contribution_smoothed"] = float(smoothed.values[at]) if smoothed else None
        row["share_smoothed"] = row["contribution_smoothed"] / total if smoothed and total else None
    return rows


def _note(run: Run, found: "NodeFigures") -> str:
    sentences = [
        "The VaR and the ES are each node's alone. The contribution is its Euler share of the "
        "whole's VaR, and its children's add up to it."
    ]
    if found.euler.var_smoothed:
        sentences.append(smoothing_note(run))
    if run.scenario.losses:
        sentences.append("They are of the market book alone.")
    if found.share_paths:
        sentences.append("Nodes without a far tail of their own are measured on the whole's paths.")
    if found.standalone[0].var_se and found.euler.var.errors is None:
        sentences.append("The method shows too few of its paths to give the contributions' errors.")
    return " ".join(sentences)
