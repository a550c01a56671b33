"""The bar charts that stand beside the reports' tables on a page."""

from collections.abc import Iterable, Sequence

from riskrun import Bar, BarChart, Mark, Node
from riskrun_builtin.reports._books import indented
from riskrun_builtin.reports._columns import Rows

_MOST_BARS, _MOST_NODES = 15, 30


def largest_amounts(
    title: str, amounts: Iterable[tuple[str, float]], x_label: str, most: int = _MOST_BARS
) -> BarChart:
    """Losses or shares of a risk, the worst first. A gain or a hedge is green."""
    ranked = sorted(amounts, key=lambda named: -abs(named[1]))
    drawn = sorted(ranked[: min(most, _MOST_BARS)], key=lambda named: -named[1])
    bars = [Bar(name, amount, tone="green" if amount < 0 else "plain") for name, amount in drawn]
    return BarChart(title, bars, x_label, note=_left_out(bars, ranked), in_terminal=False)


def limit_use(rows: Rows) -> BarChart:
    """The fullest first. A limit of zero, or an infinite figure, has no use to draw."""
    ranked = sorted((row for row in rows if row["use"] is not None), key=lambda row: -row["use"])
    bars = [Bar(row["name"], row["use"], tone=row["status"]) for row in ranked[:_MOST_BARS]]
    marks, note = [Mark("Limit", 1)], _left_out(bars, ranked)
    if more := len(rows) - len(ranked):
        note = (
            f"{note} Not drawn: {more:,} whose limit is zero or whose figure is infinite.".strip()
        )
    return BarChart("Use of the limits", bars, "", "percent", marks, note, in_terminal=False)


def tree_of_amounts(
    title: str, nodes: Sequence[Node], amounts: Sequence[float], x_label: str
) -> BarChart:
    """The largest nodes, and those above them, in the tree's order."""
    largest_below: dict[tuple[str, ...], float] = {}
    for node, amount in zip(nodes, amounts, strict=True):
        for above in (node.names[:depth] for depth in range(node.depth + 1)):
            largest_below[above] = max(largest_below.get(above, 0.0), abs(amount))
    ranked = sorted(nodes, key=lambda node: (-largest_below[node.names], node.depth))
    drawn = {node.names for node in ranked[:_MOST_NODES]}
    bars = [
        Bar(indented(node), x, tone="green" if x < 0 else "muted" if node.depth > 1 else "plain")
        for node, x in zip(nodes, amounts, strict=True)
        if node.names in drawn
    ]
    return BarChart(title, bars, x_label, note=_left_out(bars, nodes), in_terminal=False)


def _left_out(bars: Sequence[Bar], everything: Sequence[object]) -> str:
    is_cut = len(bars) < len(everything)
    return f"The largest {len(bars)} of {len(everything):,}." if is_cut else ""
