import re

from pytest import approx

import riskrun
from riskrun import Bar, BarChart
from riskrun.render.svg import as_svg
from riskrun.render.terminal_charts import chart_lines
from support import one_asset


def charts(record):
    return [section for section in record.sections if isinstance(section, BarChart)]


def test_limits_and_stresses_are_drawn_worst_first():
    limits = [{"name": str(n), "measure": "value", "limit": n} for n in (4e6, 0, 5e5, 1.1e6)]
    reports = [
        {"type": "limits", "limits": limits},
        {"type": "stress", "shocks": {"up": {"A": 0.2}, "down": {"A": -0.1}}},
    ]
    use, stress = charts(riskrun.run(one_asset(methods="delta_normal", reports=reports)))
    assert [bar.value for bar in use.bars] == approx([2, 1 / 1.1, 0.25])
    assert [bar.tone for bar in use.bars] == ["red", "amber", "green"]
    assert "Not drawn: 1" in use.note
    assert [(bar.label, round(bar.value)) for bar in stress.bars] == [("down", 1e5), ("up", -2e5)]


def test_a_large_tree_keeps_the_parents_of_its_largest_nodes():
    sizes = {f"b{at}": (f"d{at % 9}", 1 + at) for at in range(300)}
    sizes |= {"long": ("flat", 9999), "short": ("flat", -9999)}
    positions = [
        {"factor": "A", "value": value, "book": book, "labels": {"desk": desk}}
        for book, (desk, value) in sizes.items()
    ]
    keys = {"hierarchy": ["desk", "book"], "methods": "delta_normal", "reports": "hierarchy"}
    (tree,) = charts(riskrun.run(one_asset(positions=positions, **keys)))
    assert {"total", "  flat", "    long", "    short"} < {bar.label for bar in tree.bars}
    assert tree.note == "The largest 30 of 313."


def test_bars_lie_where_their_values_say():
    chart = BarChart("T", [Bar("a", 4000), Bar("b", -1000), Bar("c", -2000, start=4000)])
    drawn = [line.plain for line in chart_lines(chart, 80, ascii_only=True)]
    assert drawn == [
        f"a   4,000  {' ' * 10}{'#' * 40}",
        f"b  -1,000  {'#' * 10}",
        f"c  -2,000  {' ' * 30}{'#' * 20}",
    ]


def test_a_long_name_keeps_its_ends_and_stays_text():
    svg = as_svg(BarChart("T", [Bar(f"<b>{'x' * 99} 7", 1)] * 50), "")
    assert len(re.findall("&lt;b&gt;x+…x+ 7", svg)) == 40
    assert "Another 10 are not drawn" in svg
