"""Draws charts with characters."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.text import Text

from riskrun.record.sections import BarChart, Chart, Heatmap, Histogram, Plot
from riskrun.render.bars import BarLayout, shortened
from riskrun.render.cells import money, money_decimals, number
from riskrun.render.text import printable

_PLOT_ROWS = 14
_WIDEST = 100
_COLOURS = ("cyan", "yellow", "green", "magenta", "blue")
_TONES = {"plain": "cyan", "muted": "dim", "green": "green", "amber": "yellow", "red": "red"}
_SYMBOLS = {"line": ".-~='", "points": "o+*#@", "alerts": "X"}


def chart_lines(chart: Chart, width: int, ascii_only: bool) -> list[Text]:
    width = min(width, _WIDEST)
    if isinstance(chart, Histogram):
        return _histogram(chart, width, ascii_only)
    if isinstance(chart, BarChart):
        return _bars(chart, width, ascii_only)
    return _plot(chart, width, ascii_only) if isinstance(chart, Plot) else _heatmap(chart, width)


def _histogram(chart: Histogram, width: int, ascii_only: bool) -> list[Text]:
    step = min(np.diff(chart.edges), default=0.0)
    decimals = max(money_decimals([max(map(abs, chart.edges)) or 1]) - 1, 0)
    if step > 0:
        decimals = min(max(decimals, 1 - math.floor(math.log10(step))), 10)
    edges = [money(edge, decimals) for edge in chart.edges]
    marked: dict[int, list[str]] = {}
    for mark in chart.marks:
        row = int(np.searchsorted(chart.edges, mark.at)) - 1
        marked.setdefault(min(max(row, 0), len(edges) - 2), []).append(printable(mark.label))
    size = max(*map(len, edges), 4)
    room = max(8, width - 2 * size - 13 - 16)
    lines = [
        Text(f"{'From':>{size}}  {'To':>{size}}  {'Share':>7}  {printable(chart.x_label)}", "bold")
    ]
    for row, probability in enumerate(chart.probabilities):
        share = "<0.01%" if 0 < probability < 5e-5 else f"{probability:.2%}"
        line = Text(f"{edges[row]:>{size}}  {edges[row + 1]:>{size}}  {share:>7}  ")
        bar = _bar(room * probability / (max(chart.probabilities) or 1), ascii_only)
        line.append(bar, "red" if marked and row >= min(marked) else "cyan")
        if row in marked:
            line.append(f" <- {', '.join(marked[row])}", "bold")
        line.rstrip()
        lines.append(line)
    return lines


def _bar(length: float, ascii_only: bool) -> str:
    if ascii_only:
        return "#" * round(length)
    whole, eighths = divmod(math.ceil(length * 8), 8)
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()


def _bars(chart: BarChart, width: int, ascii_only: bool) -> list[Text]:
    layout = BarLayout(chart)
    if not layout.bars:
        return [Text("Nothing to draw.", "dim")]
    labels = [shortened(bar.label, width // 3, "..." if ascii_only else "…") for bar in layout.bars]
    margin, size = max(map(cell_len, labels)), max(map(len, layout.figures))
    room = min(max(width - margin - size - 5, 8), 50)

    def cell(value: float) -> int:
        return round(room * (value - layout.low) / (layout.high - layout.low))

    solid, thin, dotted = "#|:" if ascii_only else "█▏┊"
    lines = []
    for bar, label, figure, span in zip(
        layout.bars, labels, layout.figures, layout.spans, strict=True
    ):
        left, right = map(cell, span)
        cells = [(" ", "")] * (room + 1)
        cells[left] = (thin, _TONES[bar.tone])
        cells[left:right] = [(solid, _TONES[bar.tone])] * (right - left)
        for mark in chart.marks:
            cells[cell(mark.at)] = (dotted, "bold")
        lines.append(Text.assemble(f"{set_cell_size(label, margin)}  {figure:>{size}}  ", *cells))
        lines[-1].rstrip()
    remarks = [f"{dotted} {printable(mark.label)}." for mark in chart.marks]
    remarks += filter(None, [layout.remark])
    return [*lines, Text(" ".join(remarks), "dim")] if remarks else lines


class _Axis:
    """Maps values to cells, and names the value at a cell."""

    def __init__(self, values: Sequence[Any], is_log: bool, title: str) -> None:
        self.title = printable(f"{title} (log)" if is_log else title)
        self.is_log, self.is_date = is_log, isinstance(values[0], date)
        scaled = self.scaled(values)
        self.low, self.high = float(scaled.min()), float(scaled.max())

    def scaled(self, values: Sequence[Any]) -> Any:
        plain = np.array([v.toordinal() for v in values] if self.is_date else values, float)
        return np.log(plain) if self.is_log else plain

    def shares(self, values: Sequence[Any]) -> Any:
        return (self.scaled(values) - self.low) / ((self.high - self.low) or 1)

    def label(self, share: float) -> str:
        value = self.low + share * (self.high - self.low)
        if self.is_date:
            return date.fromordinal(round(value)).isoformat()
        return number(float(f"{math.exp(value) if self.is_log else value:.3g}"))


def _plot(chart: Plot, width: int, ascii_only: bool) -> list[Text]:
    points = [
        [
            (x, y)
            for x, y in zip(trace.x, trace.y, strict=True)
            if (not chart.log_x or x > 0) and (not chart.log_y or y > 0)
        ]
        for trace in chart.traces
    ]
    if not any(points):
        return [Text("Nothing to draw.", "dim")]
    across = _Axis([x for trace in points for x, _ in trace], chart.log_x, chart.x_label)
    up = _Axis([y for trace in points for _, y in trace], chart.log_y, chart.y_label)
    top = _PLOT_ROWS - 1
    ticks = {row: up.label(row / top) for row in (0, top // 3, 2 * top // 3, top)}
    margin = max(map(len, ticks.values()))
    room = max(30, width - margin - 2)
    grid = [[(" ", "")] * room for _ in range(_PLOT_ROWS)]
    legend, used = [Text(" " * (margin + 2))], dict.fromkeys(_SYMBOLS, 0)
    # Lines go first, so that they never hide a point.
    for at in sorted(
        range(len(points)), key=lambda at: list(_SYMBOLS).index(chart.traces[at].style)
    ):
        trace = chart.traces[at]
        symbols = _SYMBOLS[trace.style]
        colour = "bold red" if trace.style == "alerts" else _COLOURS[at % len(_COLOURS)]
        mark = (symbols[used[trace.style] % len(symbols)], colour)
        used[trace.style] += 1
        if legend[-1].cell_len + cell_len(trace.label) + 2 > width:
            legend.append(Text(" " * (margin + 2)))
        legend[-1].append(*mark).append(f" {printable(trace.label)}   ")
        if points[at]:
            xs, ys = zip(*sorted(points[at]), strict=True)
            columns, rows = across.shares(xs) * (room - 1), up.shares(ys) * top
            if trace.style == "line":
                every = np.arange(round(columns[0]), round(columns[-1]) + 1)
                columns, rows = every, np.interp(every, columns, rows)
            for column, row in zip(columns, rows, strict=True):
                grid[round(row)][round(column)] = mark
    upright, corner, level = "|+-" if ascii_only else "│└─"
    lines = [Text(up.title, "dim")]
    for row in range(top, -1, -1):
        lines.append(Text.assemble(f"{ticks.get(row, ''):>{margin}} {upright}", *grid[row]))
    lines.append(Text(f"{'':>{margin}} {corner}{level * room}"))
    first, middle, last = (across.label(share) for share in (0, 0.5, 1))
    lines.append(Text(f"{'':>{margin + 2}}{first}{middle:^{room - len(first) - len(last)}}{last}"))
    lines += [Text(f"{'':>{margin + 2}}{across.title:^{room}}", "dim"), *legend]
    for line in lines:
        line.rstrip()
    return lines


def _heatmap(chart: Heatmap, width: int) -> list[Text]:
    """The lower triangle in hundredths, in panels that fit the screen."""
    names = [printable(name) for name in chart.names]
    if len(names) > 40:
        return [
            Text(f"{len(names)} factors are too many to draw; --json and --out give all.", "dim")
        ]
    margin = min(max(map(cell_len, names), default=0), 24)
    size = min(max(margin, 5), 10) + 1
    across, lines = max(1, (width - margin) // size), []
    for start in range(0, len(names), across):
        columns = range(start, min(start + across, len(names)))
        heads = "".join(f" {names[column][: size - 1]:>{size - 1}}" for column in columns)
        lines.append(Text(" " * margin + heads, "bold"))
        for row in range(start, len(names)):
            line = Text(set_cell_size(names[row], margin))
            for value in (chart.values[row][column] for column in columns if column <= row):
                colour = "dim" if abs(value or 0) < 0.3 else "cyan" if (value or 0) > 0 else "red"
                line.append(f"{'-' if value is None else money(value, 2):>{size}}", colour)
            lines.append(line)
    return lines
