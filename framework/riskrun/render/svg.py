"""Draws a chart as SVG that can stand inside a page."""

import io
import re
import warnings
from datetime import date
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import dates, style, ticker
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory
from rich.cells import cell_len

from riskrun.record.sections import BarChart, Chart, Heatmap, Histogram, Plot
from riskrun.render.bars import BarLayout, shortened
from riskrun.render.cells import money
from riskrun.render.text import printable

_BLUE, _RED, _GREY = "#35689f", "#b8382f", "#56616e"
_COLOURS = (_BLUE, "#d98a1f", "#3b8f6c", "#8459a8", _GREY, "#3aa3b8")
_TONES = {"plain": _BLUE, "muted": "#9aa7b6", "green": "#3b8f6c", "amber": "#d98a1f", "red": _RED}
_MOST_SHAPES = 3000
"""More points than this are drawn as one picture, which keeps the page small."""
_WIDTH, _CHARACTER = 8, 0.072
"""In inches, as the heights are."""
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": "#1c2530",
    "axes.labelcolor": _GREY,
    "axes.edgecolor": "#aab2bc",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "legend.frameon": False,
}


def as_svg(chart: Chart, salt: str) -> str:
    """`salt` keeps the ids of a page's charts apart, and the same from run to run."""
    out = io.StringIO()
    with style.context(["default", {**_STYLE, "svg.hashsalt": salt}]), warnings.catch_warnings():
        # The browser draws the text, so a glyph that matplotlib's own font lacks is no loss.
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(_WIDTH, 3.2), layout="constrained")
        axes = figure.subplots()
        if isinstance(chart, Histogram):
            _histogram(axes, chart)
        elif isinstance(chart, Plot):
            _plot(axes, chart)
        elif isinstance(chart, BarChart):
            _bars(axes, chart)
        else:
            _heatmap(axes, chart)
        unsigned = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(out, format="svg", dpi=200, metadata=unsigned)
    return _inline(out.getvalue(), chart.title)


def _inline(svg: str, title: str) -> str:
    box = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert box
    body = re.sub(r"<style.*?</style>", "", svg[box.end() :], count=1, flags=re.DOTALL)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"font-family: '[^;\"<]*;? ?", "", body)
    return f'<svg role="img" aria-label="{escape(printable(title))}" {box[1]}>{body}'


def _label(text: str, longest: int = 70) -> str:
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _tick(value: float, position: object = None) -> str:
    if 1e3 <= abs(value) < 1e13:
        return f"{value:,.0f}" if value == round(value) else f"{value:,.10g}"
    return f"{value + 0.0:.8g}"


def _percent_tick(share: float, position: object = None) -> str:
    return f"{share * 100 + 0.0:,.6g}%"


def _histogram(axes: Any, chart: Histogram) -> None:
    edges, shares = np.array(chart.edges, float), np.array(chart.probabilities, float)
    widths = np.diff(edges)
    # A stretched end bin would squeeze the rest, so it is drawn as wide as they are.
    usual = float(np.median(widths))
    is_stretched = np.zeros(len(widths), bool)
    if len(widths) > 2 and np.allclose(widths[1:-1], usual):
        is_stretched[[0, -1]] = widths[[0, -1]] > 1.5 * usual
    ends = edges[0], edges[-1]
    edges[0] = edges[1] - usual if is_stretched[0] else edges[0]
    edges[-1] = edges[-2] + usual if is_stretched[-1] else edges[-1]
    tail = min((mark.at for mark in chart.marks), default=edges[-1])
    axes.stairs(shares, edges, fill=True, color=_BLUE)
    axes.stairs(shares, np.maximum(edges, tail), fill=True, color=_RED)
    if len(shares) <= 120:
        tops = np.maximum(shares[1:], shares[:-1])
        axes.vlines(edges[1:-1], 0, tops, color="white", linewidth=0.7)
    for at, edge, side in ((0, edges[0], "left"), (-1, edges[-1], "right")):
        if is_stretched[at]:
            words = f"{'from' if at == 0 else 'to'} {_tick(float(f'{ends[at]:.3g}'))}"
            where = {"xytext": (0, 4), "textcoords": "offset points", "ha": side}
            axes.annotate(words, (edge, shares[at]), color=_GREY, fontsize=7.5, **where)
    _marks(axes, chart, edges)
    axes.set_xlabel(_label(chart.x_label))
    axes.set_ylabel("Probability")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(_tick)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_percent_tick)
    axes.grid(axis="y")


def _marks(axes: Any, chart: Histogram, edges: Any) -> None:
    for rank, mark in enumerate(sorted(chart.marks, key=lambda mark: mark.at)):
        at, height = float(np.clip(mark.at, edges[0], edges[-1])), 0.95 - 0.09 * (rank % 9)
        is_far_right = at > edges[0] + 0.88 * (edges[-1] - edges[0])
        axes.axvline(at, ymax=height + 0.03, color=_RED, linewidth=0.9, linestyle=(0, (4, 2)))
        axes.annotate(
            _label(mark.label, 30),
            (at, height),
            xycoords=("data", "axes fraction"),
            xytext=(-4 if is_far_right else 4, 0),
            textcoords="offset points",
            ha="right" if is_far_right else "left",
            va="center",
            color=_RED,
        )


def _plot(axes: Any, chart: Plot) -> None:
    colours, drawn = cycle(_COLOURS), []
    for trace in chart.traces:
        is_many = len(trace.x) > _MOST_SHAPES
        look: dict[str, Any] = {"linewidth": 1.4, "zorder": 3}
        if trace.style == "points":
            size = 5 if len(trace.x) < 40 else 3.4
            look = {"linestyle": "", "marker": "o", "markersize": size, "markeredgewidth": 0}
        elif trace.style == "alerts":
            look = {"linestyle": "", "marker": "x", "markeredgewidth": 1.6, "zorder": 4}
        colour = _RED if trace.style == "alerts" else next(colours)
        drawn += axes.plot(list(trace.x), list(trace.y), color=colour, rasterized=is_many, **look)
    if chart.log_x:
        axes.set_xscale("log", nonpositive="mask")
    if chart.log_y:
        axes.set_yscale("log", nonpositive="mask")
    firsts = [trace.x[0] for trace in chart.traces if len(trace.x)]
    if any(isinstance(first, date) for first in firsts):
        _date_axis(axes.xaxis)
    elif not any(isinstance(first, str) for first in firsts):
        _number_axis(axes.xaxis, chart.log_x)
    _number_axis(axes.yaxis, chart.log_y)
    axes.set_xlabel(_label(chart.x_label))
    axes.set_ylabel(_label(chart.y_label, 45))
    axes.grid()
    labels = [_label(trace.label, 40) for trace in chart.traces]
    axes.legend(drawn, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)


def _date_axis(axis: Any) -> None:
    untyped: Any = dates  # Its constructors have no annotations.
    first, last = axis.get_view_interval()
    # Over a few days the automatic ticks would be hours.
    is_short = last - first < 7
    locator = untyped.DayLocator() if is_short else untyped.AutoDateLocator(minticks=3, maxticks=9)
    axis.set_major_locator(locator)
    axis.set_major_formatter(untyped.ConciseDateFormatter(locator))


def _number_axis(axis: Any, is_log: bool) -> None:
    axis.set_major_formatter(_tick)
    if not is_log:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
        return
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(ticker.NullFormatter())
    if high < 200 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _bars(axes: Any, chart: BarChart) -> None:
    layout = BarLayout(chart)
    count = max(len(layout.bars), 1)
    axes.figure.set_figheight(0.65 + 0.22 * count + 0.15 * bool(chart.marks))
    lefts, rights = np.reshape(layout.spans, (-1, 2)).T
    colours = [_TONES[bar.tone] for bar in layout.bars]
    look = {"height": 0.66, "color": colours, "edgecolor": colours, "linewidth": 0.6}
    axes.barh(range(len(lefts)), rights - lefts, left=lefts, **look)
    labels = [shortened(bar.label, 40) for bar in layout.bars]
    # The browser's font sets the widths, so the margins are reckoned in characters.
    before, after = (
        (0.2 + _CHARACTER * max(map(cell_len, texts), default=0)) / _WIDTH
        for texts in (labels, layout.figures)
    )
    height = axes.figure.get_figheight()
    axes.figure.set_layout_engine("none")
    axes.set_position((before, 0.5 / height, 1 - before - after, (0.05 + 0.22 * count) / height))
    beside = {"transform": blended_transform_factory(axes.figure.transFigure, axes.transData)}
    for row, (label, figure) in enumerate(zip(labels, layout.figures, strict=True)):
        words = label.lstrip(" ")
        axes.text(
            (len(label) - len(words)) * _CHARACTER / _WIDTH, row, words, va="center", **beside
        )
        axes.text(0.998, row, figure, va="center", ha="right", **beside)
    for mark in chart.marks:
        axes.axvline(mark.at, color=_STYLE["text.color"], linewidth=0.9, linestyle=(0, (4, 2)))
        axes.text(mark.at, -0.7, _label(mark.label, 30), ha="center", va="bottom")
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.set_xlim(layout.low, layout.high + 0.02 * (layout.high - layout.low))
    axes.set_ylim(count - 0.4, -0.6)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    gaps = int(np.clip((1 - before - after) / after, 2, 5))  # A tick is as wide as a figure.
    axes.xaxis.set_major_locator(ticker.MaxNLocator(gaps, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(_percent_tick if chart.style == "percent" else _tick)
    axes.set_xlabel(". ".join(filter(None, [_label(chart.x_label), layout.remark])))
    axes.grid(axis="x")


def _heatmap(axes: Any, chart: Heatmap) -> None:
    count = len(chart.names)
    axes.figure.set_figheight(min(1.9 + 0.4 * count, 7.2))
    axes.figure.set_layout_engine("compressed")
    values = np.array(chart.values, float).reshape(count, count)
    if not count:
        axes.set_axis_off()
        return
    colours = LinearSegmentedColormap.from_list("signed", [_RED, "#fbfbfb", _BLUE])
    look = {"cmap": colours.with_extremes(bad="#d9dde2"), "vmin": -1, "vmax": 1}
    cells = axes.imshow(values, interpolation="nearest", **look)
    scale = axes.figure.colorbar(cells, shrink=0.7, aspect=25, ticks=[-1, -0.5, 0, 0.5, 1])
    scale.outline.set_visible(False)
    named = range(0, count, -(-count // 60))
    labels, size = [_label(chart.names[at], 22) for at in named], 8.5 if count <= 25 else 7
    is_tight = count > 12 or max(map(len, labels)) > 4
    axes.set_xticks(named, labels, rotation=90 if is_tight else 0, fontsize=size)
    axes.set_yticks(named, labels, fontsize=size)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (row, column), value in np.ndenumerate(values if count <= 14 else []):
        text = "-" if np.isnan(value) else money(value, 2)
        colour = "white" if abs(value) > 0.7 else _STYLE["text.color"]
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=7.5)
